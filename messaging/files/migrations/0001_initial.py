import django.core.validators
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
            name="FileType",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "extension",
                    models.CharField(
                        help_text="Such as mp4. A file's content must match it.",
                        max_length=10,
                        unique=True,
                        validators=[django.core.validators.RegexValidator("^[a-z0-9]+\\Z")],
                        verbose_name="extension",
                    ),
                ),
                (
                    "content_type",
                    models.CharField(
                        max_length=100,
                        validators=[django.core.validators.RegexValidator("^[\\w.+-]+/[\\w.+-]+\\Z")],
                        verbose_name="MIME type",
                    ),
                ),
            ],
            options={
                "verbose_name": "type of MMS file",
                "verbose_name_plural": "types of MMS file",
            },
        ),
        migrations.CreateModel(
            name="MediaFile",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("kind", models.CharField(choices=[("mms", "MMS"), ("voice", "Recording")])),
                ("name", models.CharField()),
                ("content_type", models.CharField()),
                ("content", models.BinaryField()),
                ("size", models.PositiveIntegerField()),
                ("seconds", models.FloatField(null=True)),
                ("is_listed", models.BooleanField(default=True)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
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
                "abstract": False,
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
    ]
