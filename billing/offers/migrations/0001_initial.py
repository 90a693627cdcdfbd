import django.contrib.postgres.fields
import django.core.validators
import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models

import billing.offers.models
import billing.offers.terms


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("contracts", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Destination",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("slug", models.SlugField(unique=True, verbose_name="code")),
                ("name", models.CharField(max_length=100, verbose_name="name")),
                ("english_name", models.CharField(blank=True, max_length=100, verbose_name="name in English")),
                (
                    "countries",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.CharField(validators=[billing.offers.models.validate_country]),
                        blank=True,
                        default=list,
                        help_text="Codes such as PL, DE. Leave empty for everywhere abroad.",
                        size=None,
                        verbose_name="countries",
                    ),
                ),
                (
                    "networks",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.CharField(
                            choices=[
                                ("orange", "Orange"),
                                ("play", "Play"),
                                ("plus", "Plus"),
                                ("t-mobile", "T-Mobile"),
                                ("other", "Other mobile network"),
                            ]
                        ),
                        blank=True,
                        default=list,
                        help_text="Leave empty for all.",
                        size=None,
                        verbose_name="Polish mobile networks",
                    ),
                ),
                (
                    "line",
                    models.CharField(
                        blank=True,
                        choices=[("mobile", "Mobile"), ("landline", "Landline"), ("email", "Email address")],
                        help_text="Leave empty for all.",
                        verbose_name="kind of line",
                    ),
                ),
            ],
            options={
                "verbose_name": "destination",
                "verbose_name_plural": "destinations",
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="Offer",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("slug", models.SlugField(unique=True, verbose_name="code")),
                ("name", models.CharField(max_length=100, verbose_name="name")),
                ("english_name", models.CharField(blank=True, max_length=100, verbose_name="name in English")),
            ],
            options={
                "verbose_name": "offer",
                "verbose_name_plural": "offers",
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="Plan",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("slug", models.SlugField(unique=True, verbose_name="code")),
                ("name", models.CharField(max_length=100, verbose_name="name")),
                ("english_name", models.CharField(blank=True, max_length=100, verbose_name="name in English")),
                (
                    "offer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="plans",
                        to="offers.offer",
                        verbose_name="offer",
                    ),
                ),
            ],
            options={
                "verbose_name": "plan",
                "verbose_name_plural": "plans",
                "ordering": ["offer_id", "id"],
            },
        ),
        migrations.CreateModel(
            name="Price",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("valid_from", models.DateField(default=django.utils.timezone.localdate, verbose_name="valid from")),
                (
                    "service",
                    models.CharField(
                        choices=[
                            ("sms", "SMS, Eco and Full"),
                            ("sms_eco", "Eco SMS"),
                            ("sms_full", "Full SMS"),
                            ("mms", "MMS"),
                            ("voice", "Voice message"),
                        ],
                        verbose_name="service",
                    ),
                ),
                (
                    "amount",
                    models.DecimalField(
                        blank=True,
                        decimal_places=4,
                        help_text="Leave empty to refuse such messages.",
                        max_digits=16,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="net price of a part",
                    ),
                ),
                ("per_message", models.BooleanField(default=False, verbose_name="for a whole message")),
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
                    "destination",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="offers.destination",
                        verbose_name="destination",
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
            ],
            options={
                "verbose_name": "price",
                "verbose_name_plural": "prices",
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(("contract", None), ("offer__isnull", False), ("plan", None)),
                            models.Q(("contract", None), ("offer", None), ("plan__isnull", False)),
                            models.Q(("contract__isnull", False), ("offer", None), ("plan", None)),
                            _connector="OR",
                        ),
                        name="price_one_layer",
                    ),
                    models.UniqueConstraint(
                        fields=("offer", "plan", "contract", "service", "destination", "valid_from"),
                        name="price_once",
                        nulls_distinct=False,
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="Term",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("valid_from", models.DateField(default=django.utils.timezone.localdate, verbose_name="valid from")),
                ("name", models.CharField(choices=billing.offers.terms.term_choices, verbose_name="term")),
                ("value", models.CharField(help_text="Yes, no or a number.", max_length=30, verbose_name="value")),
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
            ],
            options={
                "verbose_name": "term",
                "verbose_name_plural": "terms",
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(("contract", None), ("offer__isnull", False), ("plan", None)),
                            models.Q(("contract", None), ("offer", None), ("plan__isnull", False)),
                            models.Q(("contract__isnull", False), ("offer", None), ("plan", None)),
                            _connector="OR",
                        ),
                        name="term_one_layer",
                    ),
                    models.UniqueConstraint(
                        fields=("offer", "plan", "contract", "name", "valid_from"),
                        name="term_once",
                        nulls_distinct=False,
                    ),
                ],
            },
        ),
    ]
