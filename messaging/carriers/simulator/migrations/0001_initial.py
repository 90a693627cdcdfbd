import django.contrib.postgres.fields
import django.db.models.deletion
import django.db.models.manager
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="PhoneMessage",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("phone", models.CharField(verbose_name="recipient")),
                ("source", models.CharField(blank=True, verbose_name="sender")),
                ("text", models.TextField(verbose_name="text")),
                ("wap_url", models.TextField(blank=True, verbose_name="WAP Push link")),
                (
                    "type",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("eco", "Eco"),
                            ("full", "Full"),
                            ("mms", "MMS"),
                            ("voice", "Voice"),
                            ("email", "Email"),
                        ],
                        verbose_name="type",
                    ),
                ),
                ("subject", models.CharField(blank=True, verbose_name="title")),
                (
                    "files",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.BigIntegerField(), default=list, size=None
                    ),
                ),
                ("flash", models.BooleanField(verbose_name="flash")),
                ("parts", models.PositiveSmallIntegerField(verbose_name="parts")),
                ("received_at", models.DateTimeField(default=django.utils.timezone.now, verbose_name="received")),
                (
                    "customer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.customer",
                        verbose_name="customer",
                    ),
                ),
            ],
            options={
                "verbose_name": "simulated message",
                "verbose_name_plural": "simulated messages",
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
    ]
