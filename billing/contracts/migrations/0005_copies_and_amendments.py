import django.db.models.deletion
import django.db.models.manager
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0004_mend_stored_access"),
        ("contracts", "0004_termination_for_abuse"),
    ]

    operations = [
        migrations.AlterModelOptions(
            name="event",
            options={
                "verbose_name": "entry in a contract's history",
                "verbose_name_plural": "entries in contracts' history",
            },
        ),
        migrations.AlterField(
            model_name="event",
            name="kind",
            field=models.CharField(
                choices=[
                    ("ordered", "Ordered, and the terms accepted"),
                    ("order_changed", "The order was changed"),
                    ("details_changed", "Company details changed"),
                    ("amended", "Individual terms or a promotion changed"),
                    ("documents", "Documents added"),
                    ("signed", "The signed contract arrived"),
                    ("signing_corrected", "The day of signing was corrected"),
                    ("activated", "Activated"),
                    ("abandoned", "The order was cancelled"),
                    ("renewed", "Renewed for a further term"),
                    ("indefinite", "Became indefinite"),
                    ("plan_chosen", "A change of plan was ordered"),
                    ("plan_kept", "The change of plan was cancelled"),
                    ("plan_started", "A new plan started"),
                    ("restricted", "Sending restricted"),
                    ("suspended", "Account suspended"),
                    ("restored", "Service restored"),
                    ("declined", "Renewal declined"),
                    ("notice", "Notice by the customer"),
                    ("operator_notice", "Notice by the operator"),
                    ("objected", "Objection to new terms"),
                    ("withdrawn", "Statement withdrawn"),
                    ("warned", "The operator's warning of a breach"),
                    ("customer_warned", "The customer's warning of a gross breach"),
                    ("terminated", "Termination at once by the operator"),
                    ("left", "Termination at once by the customer"),
                    ("died", "Death of the sole trader"),
                    ("ended", "The contract ended"),
                    ("closed", "Closed: everything is settled"),
                ]
            ),
        ),
        migrations.CreateModel(
            name="ContractCopy",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("language", models.CharField()),
                ("operator", models.JSONField()),
                ("party", models.JSONField()),
                ("wording", models.JSONField(null=True)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="copies", to="contracts.contract"
                    ),
                ),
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
                "verbose_name": "copy of a contract",
                "verbose_name_plural": "copies of contracts",
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
    ]
