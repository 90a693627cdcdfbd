import django.db.models.deletion
import django.db.models.manager
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
        ("contracts", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Debtor",
            fields=[],
            options={
                "verbose_name": "contract in arrears",
                "verbose_name_plural": "arrears",
                "proxy": True,
                "indexes": [],
                "constraints": [],
            },
            bases=("contracts.contract",),
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="Debt",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("opened_on", models.DateField(default=django.utils.timezone.localdate)),
                ("further_deadline", models.DateField(null=True)),
                ("has_restricted", models.BooleanField(default=False)),
                ("closed_on", models.DateField(null=True)),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="debts", to="contracts.contract"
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
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("closed_on", None)), fields=("contract",), name="one_open_debt"
                    )
                ],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="Payment",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("waiting", "Needs a decision"),
                            ("booked", "Booked"),
                            ("ignored", "Set aside"),
                            ("reversed", "Reversed"),
                        ],
                        default="waiting",
                        verbose_name="status",
                    ),
                ),
                (
                    "doubt",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("no_match", "The title names none of our documents."),
                            ("several_customers", "The title names documents of different customers."),
                            ("other_payer", "This account has paid only for another customer before."),
                            ("settled", "The document is paid or cancelled already."),
                            ("currency", "It is not in PLN."),
                            ("duplicate", "A transfer like this one has been booked or imported before."),
                            ("reversed", "The same statement reverses a transfer like this one."),
                            ("reversal", "The bank has taken a transfer back. Reverse that payment if it was booked."),
                        ],
                        verbose_name="why it waits",
                    ),
                ),
                ("day", models.DateField(verbose_name="credited on")),
                ("amount", models.DecimalField(decimal_places=2, max_digits=14, verbose_name="amount")),
                ("currency", models.CharField(default="PLN", verbose_name="currency")),
                ("title", models.TextField(blank=True, verbose_name="title")),
                ("payer", models.TextField(blank=True, verbose_name="payer")),
                ("payer_account", models.CharField(blank=True, db_index=True, verbose_name="payer's account")),
                ("bank_reference", models.CharField(blank=True, verbose_name="bank's reference")),
                ("source", models.CharField(verbose_name="origin")),
                ("likeness", models.CharField(db_index=True)),
                ("fingerprint", models.CharField(unique=True)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now, verbose_name="created")),
                (
                    "customer",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.customer",
                        verbose_name="customer",
                    ),
                ),
            ],
            options={
                "verbose_name": "payment",
                "verbose_name_plural": "payments",
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(("status", "booked"), _negated=True),
                            models.Q(("amount__gt", 0), ("currency", "PLN"), ("customer__isnull", False)),
                            _connector="OR",
                        ),
                        name="booked_is_income",
                    )
                ],
            },
        ),
    ]
