import django.db.models.deletion
import django.db.models.manager
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
        ("contracts", "0001_initial"),
        ("packages", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Imbalance",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("period", models.DateField(null=True, verbose_name="month")),
                (
                    "network",
                    models.CharField(
                        choices=[
                            ("orange", "Orange"),
                            ("play", "Play"),
                            ("plus", "Plus"),
                            ("t-mobile", "T-Mobile"),
                            ("other", "Other mobile network"),
                        ],
                        verbose_name="network",
                    ),
                ),
                ("messages", models.PositiveIntegerField(verbose_name="to that network")),
                ("total", models.PositiveIntegerField(verbose_name="in all")),
                ("is_handled", models.BooleanField(default=False, verbose_name="dealt with")),
                (
                    "rise",
                    models.PositiveSmallIntegerField(default=0, verbose_name="rise of the month's rates, in percent"),
                ),
                ("billed_with", models.TextField(blank=True)),
                ("rates_changed_on", models.DateField(null=True, verbose_name="rates changed on")),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now, verbose_name="created")),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="imbalances",
                        to="contracts.contract",
                        verbose_name="contract",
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
                (
                    "package",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="packages.package",
                        verbose_name="package",
                    ),
                ),
            ],
            options={
                "verbose_name": "network share",
                "verbose_name_plural": "network shares",
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="Refund",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("net", models.DecimalField(decimal_places=2, max_digits=14, verbose_name="net")),
                ("gross", models.DecimalField(decimal_places=2, max_digits=14, verbose_name="to transfer")),
                (
                    "bank_account",
                    models.CharField(
                        blank=True,
                        help_text="The one that paid last, if a statement named it.",
                        verbose_name="bank account",
                    ),
                ),
                ("is_paid_out", models.BooleanField(default=False, verbose_name="paid out")),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now, verbose_name="created")),
                (
                    "customer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.customer",
                        verbose_name="customer",
                    ),
                ),
                (
                    "imbalance",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="refund", to="shares.imbalance"
                    ),
                ),
            ],
            options={
                "verbose_name": "refund",
                "verbose_name_plural": "refunds",
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.AddConstraint(
            model_name="imbalance",
            constraint=models.UniqueConstraint(
                fields=("contract", "period", "package"), name="imbalance_once", nulls_distinct=False
            ),
        ),
    ]
