import django.db.models.deletion
import django.db.models.manager
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Tally",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("day", models.DateField()),
                ("send_id", models.BigIntegerField()),
                ("type", models.CharField()),
                ("sender", models.CharField()),
                ("country", models.CharField()),
                ("network", models.CharField()),
                ("status", models.CharField()),
                ("reason", models.CharField()),
                ("count", models.BigIntegerField()),
                ("parts", models.BigIntegerField()),
                ("cost", models.DecimalField(decimal_places=4, max_digits=16, verbose_name="cost")),
                (
                    "customer",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="accounts.customer",
                    ),
                ),
            ],
            options={
                "indexes": [
                    models.Index(condition=models.Q(("send_id__gt", 0)), fields=["send_id"], name="tally_by_send"),
                    models.Index(fields=["day"], name="tally_by_day"),
                ],
                "constraints": [
                    models.UniqueConstraint(
                        fields=(
                            "customer",
                            "day",
                            "send_id",
                            "type",
                            "sender",
                            "country",
                            "network",
                            "status",
                            "reason",
                        ),
                        name="tally_once",
                    )
                ],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
    ]
