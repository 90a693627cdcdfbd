import django.contrib.postgres.fields
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Mail",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("key", models.TextField(editable=False, null=True, unique=True)),
                ("sender", models.TextField(verbose_name="sender")),
                (
                    "recipients",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.TextField(), size=None, verbose_name="recipients"
                    ),
                ),
                ("subject", models.TextField(verbose_name="subject")),
                ("content", models.BinaryField()),
                ("attachment", models.TextField(blank=True)),
                (
                    "status",
                    models.CharField(
                        choices=[("waiting", "Waiting"), ("sent", "Sent"), ("refused", "Refused")],
                        default="waiting",
                        verbose_name="status",
                    ),
                ),
                ("attempts", models.PositiveIntegerField(default=0, verbose_name="attempts")),
                ("error", models.TextField(blank=True, verbose_name="last error")),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now, verbose_name="created")),
                ("due_at", models.DateTimeField(default=django.utils.timezone.now, verbose_name="next attempt")),
            ],
            options={
                "verbose_name": "email",
                "verbose_name_plural": "outgoing mail",
                "indexes": [
                    models.Index(condition=models.Q(("status", "waiting")), fields=["due_at"], name="mail_waiting")
                ],
            },
        ),
    ]
