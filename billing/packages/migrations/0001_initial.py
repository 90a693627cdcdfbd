import django.contrib.postgres.fields
import django.core.validators
import django.db.models.deletion
import django.db.models.manager
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
        ("contracts", "0001_initial"),
        ("invoices", "0001_initial"),
        ("ledger", "0001_initial"),
        ("offers", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Product",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("slug", models.SlugField(unique=True, verbose_name="code")),
                ("name", models.CharField(max_length=100, verbose_name="name")),
                ("english_name", models.CharField(blank=True, max_length=100, verbose_name="name in English")),
                (
                    "service",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("sms", "SMS, Eco and Full"),
                            ("sms_eco", "Eco SMS"),
                            ("sms_full", "Full SMS"),
                            ("mms", "MMS"),
                            ("voice", "Voice message"),
                            ("email", "Email"),
                        ],
                        verbose_name="service",
                    ),
                ),
                (
                    "feature",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("shared", "Keywords on a shared number"),
                            ("own", "An own number"),
                            ("number_class", "Activation of an own number"),
                            ("premium", "Premium SMS"),
                            ("autoresponder", "Autoresponder"),
                        ],
                        verbose_name="switches on",
                    ),
                ),
                (
                    "billing",
                    models.CharField(
                        choices=[
                            ("proforma", "In advance, by pro-forma"),
                            ("top_up", "A top-up by pro-forma; its price is the least amount"),
                            ("once", "Once, on the month's invoice"),
                            ("monthly", "Monthly, in full"),
                            ("by_days", "Monthly, by days"),
                            ("ahead", "Comes with the plan, invoiced at the start of each month"),
                        ],
                        verbose_name="billing",
                    ),
                ),
                (
                    "units",
                    models.PositiveIntegerField(
                        default=0, help_text="0 for an extra, which is not a package.", verbose_name="units"
                    ),
                ),
                (
                    "valid_days",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="Left empty, a package lasts to the month's end.",
                        null=True,
                        verbose_name="days of validity",
                    ),
                ),
                (
                    "ends_with_month",
                    models.BooleanField(default=False, verbose_name="once switched off, it lasts to the month's end"),
                ),
                (
                    "switches_monthly",
                    models.BooleanField(default=False, verbose_name="can be switched on or off once a month"),
                ),
                (
                    "destination",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="offers.destination",
                        verbose_name="destination",
                    ),
                ),
                (
                    "excluding",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="offers.destination",
                        verbose_name="except to",
                    ),
                ),
            ],
            options={
                "verbose_name": "package or extra",
                "verbose_name_plural": "packages and extras",
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="Gauge",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("pool", models.CharField()),
                ("key", models.TextField()),
                (
                    "account_ids",
                    django.contrib.postgres.fields.ArrayField(base_field=models.BigIntegerField(), size=None),
                ),
                ("base", models.DecimalField(decimal_places=4, max_digits=16, verbose_name="base")),
                ("start", models.DecimalField(decimal_places=4, max_digits=16, verbose_name="start")),
                ("last_day", models.DateField()),
                ("reported", models.PositiveSmallIntegerField(default=0)),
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
                "constraints": [models.UniqueConstraint(fields=("customer", "pool"), name="gauge_once")],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="Package",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "service",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("sms", "SMS, Eco and Full"),
                            ("sms_eco", "Eco SMS"),
                            ("sms_full", "Full SMS"),
                            ("mms", "MMS"),
                            ("voice", "Voice message"),
                            ("email", "Email"),
                        ],
                        verbose_name="service",
                    ),
                ),
                ("key", models.TextField()),
                ("units", models.PositiveIntegerField(verbose_name="units")),
                ("last_day", models.DateField(verbose_name="last day")),
                ("is_extendable", models.BooleanField()),
                ("awaits", models.TextField(blank=True)),
                ("activated_at", models.DateTimeField(null=True, verbose_name="activated")),
                (
                    "account",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="package", to="ledger.account"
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
                    "destination",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="offers.destination",
                        verbose_name="destination",
                    ),
                ),
                (
                    "excluding",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="offers.destination",
                        verbose_name="except to",
                    ),
                ),
                (
                    "product",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="packages.product",
                        verbose_name="package or extra",
                    ),
                ),
            ],
            options={
                "verbose_name": "customer's package",
                "verbose_name_plural": "customers' packages",
                "indexes": [models.Index(fields=["customer", "last_day"], name="package_by_end")],
                "constraints": [
                    models.UniqueConstraint(fields=("customer", "key"), name="package_once"),
                    models.CheckConstraint(condition=models.Q(("units__gt", 0)), name="package_has_units"),
                ],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="Order",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("key", models.TextField()),
                ("net", models.DecimalField(decimal_places=2, max_digits=14, verbose_name="net price")),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("awaiting_payment", "Awaiting payment"),
                            ("active", "Fulfilled"),
                            ("ended", "Switched off"),
                            ("cancelled", "Cancelled"),
                        ],
                        verbose_name="status",
                    ),
                ),
                ("starts_on", models.DateField(null=True, verbose_name="first day")),
                ("ends_on", models.DateField(null=True, verbose_name="last day")),
                ("switched_day", models.DateField(default=django.utils.timezone.localdate)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now, verbose_name="created")),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="orders",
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
                    "proforma",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="order",
                        to="invoices.document",
                        verbose_name="pro-forma",
                    ),
                ),
                (
                    "product",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="packages.product",
                        verbose_name="package or extra",
                    ),
                ),
            ],
            options={
                "verbose_name": "order",
                "verbose_name_plural": "orders",
                "constraints": [models.UniqueConstraint(fields=("customer", "key"), name="order_once")],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="ProductPrice",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("valid_from", models.DateField(default=django.utils.timezone.localdate, verbose_name="valid from")),
                (
                    "amount",
                    models.DecimalField(
                        blank=True,
                        decimal_places=2,
                        help_text="Leave empty to withdraw it.",
                        max_digits=14,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="net price",
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="contracts.contract",
                    ),
                ),
                (
                    "offer",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="offers.offer",
                    ),
                ),
                (
                    "plan",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="offers.plan",
                    ),
                ),
                (
                    "product",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="packages.product",
                        verbose_name="package or extra",
                    ),
                ),
            ],
            options={
                "verbose_name": "price of a package or extra",
                "verbose_name_plural": "prices of packages and extras",
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(("contract", None), ("offer__isnull", False), ("plan", None)),
                            models.Q(("contract", None), ("offer", None), ("plan__isnull", False)),
                            models.Q(("contract__isnull", False), ("offer", None), ("plan", None)),
                            _connector="OR",
                        ),
                        name="productprice_one_layer",
                    ),
                    models.UniqueConstraint(
                        fields=("offer", "plan", "contract", "product", "valid_from"),
                        name="product_price_once",
                        nulls_distinct=False,
                    ),
                ],
            },
        ),
    ]
