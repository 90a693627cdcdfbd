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
                (
                    "grounds",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.CharField(
                            choices=[
                                ("arrears", "Unpaid invoices"),
                                ("persistent_breach", "Persistent breach of the contract"),
                                ("warned_breach", "A breach that was not mended after a warning"),
                                ("misuse", "Misuse of the service"),
                                ("unlawful_use", "Unlawful use"),
                                ("false_details", "False details"),
                                ("impossibility", "Technical impossibility"),
                                ("spam", "Spam"),
                                ("spoofing", "A spoofed number"),
                                ("misleading_sender", "A misleading sender"),
                                ("rates_refused", "Refusal of new rates after one network's share"),
                                ("licence_lost", "The operator's loss of licence"),
                            ]
                        ),
                        blank=True,
                        default=list,
                        size=None,
                        verbose_name="grounds for termination at once",
                    ),
                ),
            ],
            options={
                "verbose_name": "offer",
                "verbose_name_plural": "offers",
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="Term",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("valid_from", models.DateField(default=django.utils.timezone.localdate, verbose_name="valid from")),
                ("name", models.CharField(choices=billing.offers.terms.term_choices, verbose_name="term")),
                ("value", models.CharField(help_text="Yes, no or a number.", max_length=200, verbose_name="value")),
            ],
            options={
                "verbose_name": "term",
                "verbose_name_plural": "terms",
            },
        ),
        migrations.CreateModel(
            name="Version",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("starts_on", models.DateField(verbose_name="first day")),
                ("summary", models.TextField(max_length=2000, verbose_name="what changes")),
                (
                    "text",
                    models.TextField(
                        blank=True,
                        help_text="Your own legal text. Left empty, the previous one stays. The offer's rules are always shown with it.",
                        verbose_name="terms of service",
                    ),
                ),
                ("licence", models.TextField(blank=True, verbose_name="software licence")),
                ("by_law", models.BooleanField(default=False, verbose_name="the law forces this change")),
                ("announced_on", models.DateField(editable=False, null=True, verbose_name="announced on")),
            ],
            options={
                "verbose_name": "version of terms and prices",
                "verbose_name_plural": "versions of terms and prices",
                "ordering": ["starts_on"],
            },
        ),
        migrations.CreateModel(
            name="Plan",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("slug", models.SlugField(unique=True, verbose_name="code")),
                ("name", models.CharField(max_length=100, verbose_name="name")),
                ("english_name", models.CharField(blank=True, max_length=100, verbose_name="name in English")),
                ("is_public", models.BooleanField(default=True, verbose_name="on the public price page")),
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
                            ("email", "Email"),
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
            },
        ),
        migrations.CreateModel(
            name="Promotion",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=100, verbose_name="name")),
                (
                    "percent",
                    models.DecimalField(
                        decimal_places=2,
                        max_digits=5,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(100),
                        ],
                        verbose_name="discount, in percent",
                    ),
                ),
                ("starts_on", models.DateField(default=django.utils.timezone.localdate, verbose_name="first day")),
                ("ends_on", models.DateField(verbose_name="last day")),
                (
                    "contract",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="contracts.contract",
                        verbose_name="only for this contract",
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
                        verbose_name="plan",
                    ),
                ),
            ],
            options={
                "verbose_name": "promotion",
                "verbose_name_plural": "promotions",
            },
        ),
    ]
