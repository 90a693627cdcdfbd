import uuid

import django.contrib.postgres.fields
import django.core.validators
import django.db.models.deletion
from django.db import migrations, models

import billing.offers.models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Link",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=80, unique=True, verbose_name="name")),
                (
                    "origin",
                    models.CharField(
                        choices=[
                            ("staff", "Added in admin"),
                            ("setting", "PANEL_SMPP_URL"),
                            ("simulator", "Built-in simulator"),
                            ("mail", "EMAIL_URL"),
                        ],
                        default="staff",
                        editable=False,
                        verbose_name="origin",
                    ),
                ),
                (
                    "is_enabled",
                    models.BooleanField(
                        default=True,
                        help_text="While it is off, its messages take another route or wait.",
                        verbose_name="switched on",
                    ),
                ),
                (
                    "protocol",
                    models.CharField(
                        choices=[("smpp", "SMPP (SMS)"), ("mm7", "MM7 (MMS)"), ("smsapi", "SMSAPI (SMS, MMS, voice)")],
                        default="smpp",
                        verbose_name="protocol",
                    ),
                ),
                (
                    "url",
                    models.CharField(
                        blank=True,
                        help_text="The MMSC's address, or SMSAPI's, such as https://api.smsapi.pl/.",
                        max_length=500,
                        validators=[django.core.validators.URLValidator(["http", "https"])],
                        verbose_name="URL",
                    ),
                ),
                (
                    "vasp_id",
                    models.CharField(
                        blank=True,
                        max_length=64,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^[ -~]*\\Z", "SMPP allows only ASCII characters here."
                            )
                        ],
                        verbose_name="VASPID",
                    ),
                ),
                (
                    "vas_id",
                    models.CharField(
                        blank=True,
                        max_length=64,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^[ -~]*\\Z", "SMPP allows only ASCII characters here."
                            )
                        ],
                        verbose_name="VASID",
                    ),
                ),
                (
                    "sender",
                    models.CharField(
                        blank=True,
                        help_text="The number that MMS and voice messages come from.",
                        max_length=20,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^[ -~]*\\Z", "SMPP allows only ASCII characters here."
                            )
                        ],
                        verbose_name="the operator's sender",
                    ),
                ),
                ("callback_salt", models.UUIDField(default=uuid.uuid4, editable=False)),
                (
                    "host",
                    models.CharField(
                        blank=True,
                        max_length=253,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^[ -~]*\\Z", "SMPP allows only ASCII characters here."
                            )
                        ],
                        verbose_name="host",
                    ),
                ),
                (
                    "port",
                    models.PositiveIntegerField(
                        default=2775, validators=[django.core.validators.MaxValueValidator(65535)], verbose_name="port"
                    ),
                ),
                ("tls", models.BooleanField(default=False, verbose_name="TLS")),
                (
                    "trusted_certificate",
                    models.TextField(
                        blank=True,
                        help_text="In PEM form. Needed only if the carrier has its own authority.",
                        verbose_name="trusted certificate",
                    ),
                ),
                (
                    "system_id",
                    models.CharField(
                        blank=True,
                        max_length=64,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^[ -~]*\\Z", "SMPP allows only ASCII characters here."
                            )
                        ],
                        verbose_name="login (system_id)",
                    ),
                ),
                ("encrypted_password", models.TextField(blank=True, editable=False)),
                (
                    "system_type",
                    models.CharField(
                        blank=True,
                        max_length=12,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^[ -~]*\\Z", "SMPP allows only ASCII characters here."
                            )
                        ],
                        verbose_name="system_type",
                    ),
                ),
                (
                    "separate_binds",
                    models.BooleanField(
                        default=False,
                        help_text="For a carrier that has no transceiver binds.",
                        verbose_name="separate transmitter and receiver",
                    ),
                ),
                (
                    "binds",
                    models.PositiveSmallIntegerField(
                        default=1,
                        help_text="On all machines together.",
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(32),
                        ],
                        verbose_name="binds",
                    ),
                ),
                (
                    "window",
                    models.PositiveSmallIntegerField(
                        default=100,
                        help_text="How many parts on one bind may await a response.",
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(500),
                        ],
                        verbose_name="window",
                    ),
                ),
                (
                    "rate",
                    models.PositiveIntegerField(
                        default=0, help_text="On all binds together. 0 is no limit.", verbose_name="parts a second"
                    ),
                ),
                (
                    "patience",
                    models.PositiveSmallIntegerField(
                        default=30,
                        help_text="Seconds of silence before enquire_link, and seconds to wait for any response.",
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(600),
                        ],
                        verbose_name="keep-alive and response time",
                    ),
                ),
                ("receipts", models.BooleanField(default=True, verbose_name="ask for delivery receipts")),
                (
                    "receipt_ids",
                    models.CharField(
                        choices=[
                            ("auto", "Detect, checking the recipient's number"),
                            ("same", "The same as in the response"),
                            ("decimal", "Decimal, while the response is hexadecimal"),
                            ("hex", "Hexadecimal, while the response is decimal"),
                        ],
                        default="auto",
                        verbose_name="ids in receipts",
                    ),
                ),
                (
                    "in_doubt",
                    models.CharField(
                        choices=[
                            ("resend", "Send again: it may arrive twice"),
                            ("unknown", "Mark as unknown: it may not arrive"),
                        ],
                        default="resend",
                        verbose_name="a message left without a response",
                    ),
                ),
            ],
            options={
                "verbose_name": "link",
                "verbose_name_plural": "links",
                "ordering": ["id"],
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("origin", "staff"), _negated=True), fields=("origin",), name="own_link_once"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Route",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("is_enabled", models.BooleanField(default=True, verbose_name="switched on")),
                (
                    "type",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("eco", "Eco"),
                            ("full", "Full"),
                            ("mms", "MMS"),
                            ("voice", "Voice"),
                            ("email", "Email"),
                        ],
                        help_text="Leave empty for all.",
                        verbose_name="type",
                    ),
                ),
                ("express_only", models.BooleanField(default=False, verbose_name="only for express")),
                (
                    "countries",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.CharField(validators=[billing.offers.models.validate_country]),
                        blank=True,
                        default=list,
                        help_text="Codes such as PL, DE. Leave empty for all.",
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
                        size=None,
                        verbose_name="Polish mobile networks",
                    ),
                ),
                (
                    "order",
                    models.PositiveSmallIntegerField(
                        default=1,
                        help_text="The most specific route is tried first, then the lowest number. The others are its failover.",
                        verbose_name="order",
                    ),
                ),
                (
                    "link",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="routes",
                        to="carriers.link",
                        verbose_name="link",
                    ),
                ),
            ],
            options={
                "verbose_name": "route",
                "verbose_name_plural": "routes",
                "ordering": ["order", "id"],
            },
        ),
        migrations.CreateModel(
            name="Bind",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("slot", models.PositiveSmallIntegerField()),
                ("lease", models.UUIDField()),
                ("leased_until", models.DateTimeField()),
                ("worker", models.TextField()),
                ("is_up", models.BooleanField(default=False)),
                ("last_up_at", models.DateTimeField(null=True)),
                ("last_worked_at", models.DateTimeField(null=True)),
                ("error", models.TextField(blank=True)),
                (
                    "link",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="slots", to="carriers.link"
                    ),
                ),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("link", "slot"), name="bind_once")],
            },
        ),
    ]
