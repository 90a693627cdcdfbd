from decimal import Decimal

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
            name="Entry",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("opening", "Opening balance"),
                            ("adjustment", "Adjustment"),
                            ("top_up", "Top-up"),
                            ("grant", "Package activated"),
                            ("lapse", "Package lapsed"),
                            ("payment", "Payment"),
                            ("reversal", "Payment reversed"),
                            ("allocation", "Set against a document"),
                            ("correction", "Correction"),
                            ("refund", "Refund"),
                            ("reserve", "Reservation"),
                            ("settle", "Messages sent"),
                            ("release", "Reservation released"),
                        ],
                        verbose_name="kind",
                    ),
                ),
                ("key", models.TextField(verbose_name="key")),
                ("available", models.DecimalField(decimal_places=4, max_digits=16, verbose_name="change of available")),
                ("reserved", models.DecimalField(decimal_places=4, max_digits=16, verbose_name="change of reserved")),
                ("note", models.TextField(blank=True, verbose_name="note")),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now, verbose_name="time")),
            ],
            options={
                "verbose_name": "ledger entry",
                "verbose_name_plural": "ledger",
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="Account",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("money", "Money balance"),
                            ("usage", "Use billed in arrears"),
                            ("package", "Package units"),
                            ("credit", "Overpayment, gross"),
                        ],
                        verbose_name="kind",
                    ),
                ),
                ("period", models.DateField(blank=True, null=True, verbose_name="month")),
                (
                    "available",
                    models.DecimalField(
                        decimal_places=4, default=Decimal("0"), max_digits=16, verbose_name="available"
                    ),
                ),
                (
                    "reserved",
                    models.DecimalField(decimal_places=4, default=Decimal("0"), max_digits=16, verbose_name="reserved"),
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
                "verbose_name": "balance",
                "verbose_name_plural": "balances",
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="Charge",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("send_id", models.BigIntegerField(db_index=True)),
                ("period", models.DateField()),
                (
                    "service",
                    models.CharField(
                        choices=[
                            ("sms", "SMS, Eco and Full"),
                            ("sms_eco", "Eco SMS"),
                            ("sms_full", "Full SMS"),
                            ("mms", "MMS"),
                            ("voice", "Voice message"),
                            ("email", "Email"),
                        ]
                    ),
                ),
                ("network", models.CharField(blank=True)),
                ("parts", models.PositiveSmallIntegerField()),
                ("express", models.BooleanField()),
                ("rate", models.DecimalField(decimal_places=4, max_digits=16, verbose_name="net price of a part")),
                ("cost", models.DecimalField(decimal_places=4, max_digits=16, verbose_name="net cost of a message")),
                ("units", models.PositiveSmallIntegerField()),
                ("paid_parts", models.PositiveSmallIntegerField()),
                ("draws", models.JSONField()),
                ("count", models.PositiveIntegerField()),
                ("settled", models.PositiveIntegerField(default=0)),
                ("released", models.PositiveIntegerField(default=0)),
                (
                    "contract",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="charges",
                        to="contracts.contract",
                    ),
                ),
                (
                    "customer",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.customer",
                    ),
                ),
            ],
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
    ]
