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
            name="Event",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("ordered", "Ordered, and the terms accepted"),
                            ("documents", "Documents added"),
                            ("signed", "The signed contract arrived"),
                            ("activated", "Activated"),
                            ("abandoned", "The order was cancelled"),
                            ("renewed", "Renewed for a further term"),
                            ("indefinite", "Became indefinite"),
                            ("plan_chosen", "A change of plan was ordered"),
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
                ("day", models.DateField()),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("pending", "Awaiting activation"),
                            ("active", "Active"),
                            ("restricted", "Restricted"),
                            ("suspended", "Suspended"),
                            ("ended", "Ended"),
                        ]
                    ),
                ),
                ("note", models.TextField(blank=True)),
                ("actor", models.TextField(blank=True)),
                ("ends_on", models.DateField(null=True)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
            ],
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="Contract",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("next_plan_from", models.DateField(editable=False, null=True)),
                ("plan_since", models.DateField(editable=False, null=True)),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("pending", "Awaiting activation"),
                            ("active", "Active"),
                            ("restricted", "Restricted"),
                            ("suspended", "Suspended"),
                            ("ended", "Ended"),
                        ],
                        default="pending",
                        verbose_name="status",
                    ),
                ),
                ("signed_on", models.DateField(editable=False, null=True, verbose_name="signed copy")),
                ("activated_on", models.DateField(editable=False, null=True, verbose_name="activated on")),
                ("fixed_until", models.DateField(editable=False, null=True, verbose_name="last day of the fixed term")),
                ("ends_on", models.DateField(editable=False, null=True, verbose_name="last day")),
                ("frozen_on", models.DateField(editable=False, null=True)),
                ("opened_month", models.DateField(editable=False, null=True)),
                (
                    "monthly_limit",
                    models.DecimalField(
                        blank=True,
                        decimal_places=2,
                        help_text="Net PLN of messages in a calendar month, unless they are prepaid. Leave empty for no limit.",
                        max_digits=12,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="monthly limit",
                    ),
                ),
                (
                    "created_at",
                    models.DateTimeField(default=django.utils.timezone.now, editable=False, verbose_name="created"),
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
                "verbose_name": "contract",
                "verbose_name_plural": "contracts",
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
    ]
