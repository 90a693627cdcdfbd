import django.contrib.postgres.fields
import django.core.validators
import django.db.models.deletion
import django.db.models.functions.text
import django.db.models.manager
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

import accounts.identifiers
import accounts.models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("auth", "0012_alter_user_first_name_max_length"),
    ]

    operations = [
        migrations.CreateModel(
            name="User",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("password", models.CharField(max_length=128, verbose_name="password")),
                ("last_login", models.DateTimeField(blank=True, null=True, verbose_name="last login")),
                (
                    "is_superuser",
                    models.BooleanField(
                        default=False,
                        help_text="Designates that this user has all permissions without explicitly assigning them.",
                        verbose_name="superuser status",
                    ),
                ),
                ("email", models.EmailField(max_length=254, unique=True, verbose_name="email address")),
                ("name", models.CharField(blank=True, max_length=150, verbose_name="full name")),
                (
                    "language",
                    models.CharField(
                        choices=[("pl", "Polski"), ("en", "English")], default="pl", verbose_name="language of emails"
                    ),
                ),
                ("is_active", models.BooleanField(default=True, verbose_name="may log in")),
                ("is_staff", models.BooleanField(default=False, verbose_name="operator's staff")),
                (
                    "created_at",
                    models.DateTimeField(default=django.utils.timezone.now, editable=False, verbose_name="created"),
                ),
                (
                    "groups",
                    models.ManyToManyField(
                        blank=True,
                        help_text="The groups this user belongs to. A user will get all permissions granted to each of their groups.",
                        related_name="user_set",
                        related_query_name="user",
                        to="auth.group",
                        verbose_name="groups",
                    ),
                ),
                (
                    "user_permissions",
                    models.ManyToManyField(
                        blank=True,
                        help_text="Specific permissions for this user.",
                        related_name="user_set",
                        related_query_name="user",
                        to="auth.permission",
                        verbose_name="user permissions",
                    ),
                ),
            ],
            options={
                "verbose_name": "user",
                "verbose_name_plural": "users",
            },
        ),
        migrations.CreateModel(
            name="Customer",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=200, verbose_name="name")),
                (
                    "nip",
                    models.CharField(max_length=10, validators=[accounts.identifiers.validate_nip], verbose_name="NIP"),
                ),
                (
                    "regon",
                    models.CharField(
                        blank=True,
                        max_length=14,
                        validators=[accounts.identifiers.validate_regon],
                        verbose_name="REGON",
                    ),
                ),
                ("is_sole_trader", models.BooleanField(default=False, verbose_name="sole trader (CEIDG)")),
                ("address", models.TextField(blank=True, max_length=500, verbose_name="address")),
                (
                    "language",
                    models.CharField(
                        choices=[("pl", "Polski"), ("en", "English")],
                        default="pl",
                        verbose_name="language of documents",
                    ),
                ),
                (
                    "is_demo",
                    models.BooleanField(
                        default=False,
                        help_text="An invented customer, whose messages go only to the simulator.",
                        verbose_name="demo",
                    ),
                ),
                (
                    "created_at",
                    models.DateTimeField(default=django.utils.timezone.now, editable=False, verbose_name="created"),
                ),
            ],
            options={
                "verbose_name": "customer",
                "verbose_name_plural": "customers",
                "ordering": ["name", "id"],
                "constraints": [
                    models.UniqueConstraint(
                        models.F("nip"),
                        django.db.models.functions.text.Lower("name"),
                        name="customer_once",
                        violation_error_message="A customer with this name and NIP exists already.",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="AuditEvent",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now, verbose_name="time")),
                ("actor", models.TextField(blank=True, verbose_name="who")),
                ("address", models.GenericIPAddressField(blank=True, null=True, verbose_name="IP address")),
                (
                    "action",
                    models.CharField(
                        choices=[
                            ("logged_in", "Logged in"),
                            ("logged_out", "Logged out"),
                            ("login_failed", "Failed to log in"),
                            ("password_changed", "Changed the password"),
                            ("password_reset", "Reset the password"),
                            ("email_changed", "Changed the email address"),
                            ("two_factor_added", "Turned two-factor codes on"),
                            ("two_factor_removed", "Turned two-factor codes off"),
                            ("two_factor_reset", "Made new recovery codes"),
                            ("two_factor_failed", "Gave a wrong two-factor code"),
                            ("invited", "Invited a user"),
                            ("invitation_withdrawn", "Withdrew an invitation"),
                            ("joined", "Accepted an invitation"),
                            ("role_changed", "Changed a role"),
                            ("member_removed", "Removed a user"),
                            ("token_created", "Created an API token"),
                            ("token_revoked", "Revoked an API token"),
                            ("token_refused", "Used an API token from a barred address"),
                            ("opt_out_removed", "Removed an opt-out"),
                            ("sender_removed", "Removed a sender"),
                            ("erased", "Erased a person's data"),
                            ("exported", "Exported data"),
                            ("added", "Added a record"),
                            ("changed", "Changed a record"),
                            ("deleted", "Deleted a record"),
                        ],
                        verbose_name="action",
                    ),
                ),
                ("subject", models.TextField(blank=True, verbose_name="concerns")),
                ("details", models.TextField(blank=True, verbose_name="details")),
                (
                    "customer",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.customer",
                        verbose_name="customer",
                    ),
                ),
            ],
            options={
                "verbose_name": "audit event",
                "verbose_name_plural": "audit log",
            },
        ),
        migrations.CreateModel(
            name="Attachment",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField()),
                ("content", models.BinaryField()),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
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
                "abstract": False,
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="ApiToken",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "kind",
                    models.CharField(
                        choices=[("api", "API"), ("smpp", "SMPP, MM7"), ("mail", "Email to SMS")],
                        default="api",
                        verbose_name="kind",
                    ),
                ),
                ("login", models.CharField(default=accounts.models.new_login, editable=False, unique=True)),
                ("is_test", models.BooleanField(default=False, verbose_name="test mode")),
                ("monthly_limit", models.PositiveIntegerField(blank=True, null=True, verbose_name="messages a month")),
                ("name", models.CharField(max_length=80, verbose_name="name")),
                ("digest", models.CharField(editable=False, unique=True)),
                ("hint", models.CharField(editable=False, verbose_name="starts with")),
                (
                    "scopes",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.CharField(
                            choices=[
                                ("send", "Send and cancel messages"),
                                ("read", "Read messages and their statuses"),
                                ("contacts", "Manage contacts"),
                                ("balance", "See the balance"),
                                ("billing", "See and order in finance"),
                                ("manage", "Manage the account"),
                            ]
                        ),
                        size=None,
                        verbose_name="scopes",
                    ),
                ),
                (
                    "allowed_networks",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.CharField(),
                        blank=True,
                        default=list,
                        size=None,
                        verbose_name="allowed addresses",
                    ),
                ),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now, verbose_name="created")),
                ("expires_at", models.DateTimeField(blank=True, null=True, verbose_name="expires")),
                ("revoked_at", models.DateTimeField(blank=True, null=True, verbose_name="revoked")),
                ("last_used_at", models.DateTimeField(blank=True, null=True, verbose_name="last used")),
                (
                    "created_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="created by",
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
                "verbose_name": "API token",
                "verbose_name_plural": "API tokens",
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="Invitation",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("email", models.EmailField(max_length=254, verbose_name="email address")),
                (
                    "role",
                    models.CharField(
                        choices=[
                            ("owner", "Owner"),
                            ("sender", "Sending operator"),
                            ("accountant", "Accountant"),
                            ("viewer", "Viewer"),
                        ],
                        verbose_name="role",
                    ),
                ),
                ("digest", models.CharField(unique=True)),
                ("expires_at", models.DateTimeField()),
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
                    "invited_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
            ],
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="Membership",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "role",
                    models.CharField(
                        choices=[
                            ("owner", "Owner"),
                            ("sender", "Sending operator"),
                            ("accountant", "Accountant"),
                            ("viewer", "Viewer"),
                        ],
                        verbose_name="role",
                    ),
                ),
                ("monthly_limit", models.PositiveIntegerField(blank=True, null=True, verbose_name="messages a month")),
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
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="memberships",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="user",
                    ),
                ),
            ],
            options={
                "verbose_name": "membership",
                "verbose_name_plural": "memberships",
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="Operator",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(blank=True, max_length=200, verbose_name="name")),
                (
                    "nip",
                    models.CharField(
                        blank=True, max_length=10, validators=[accounts.identifiers.validate_nip], verbose_name="NIP"
                    ),
                ),
                ("address", models.TextField(blank=True, max_length=500, verbose_name="address")),
                (
                    "bank_account",
                    models.CharField(
                        blank=True,
                        max_length=26,
                        validators=[accounts.identifiers.validate_account],
                        verbose_name="bank account",
                    ),
                ),
                ("bank_name", models.CharField(blank=True, max_length=100, verbose_name="bank")),
                ("email", models.EmailField(blank=True, max_length=254, verbose_name="email address for customers")),
                ("phone", models.CharField(blank=True, max_length=30, verbose_name="phone for customers")),
                (
                    "staff_need_two_factor",
                    models.BooleanField(
                        default=False,
                        help_text="Staff who have no codes are asked to set them up before they enter the admin.",
                        verbose_name="staff must use two-factor codes",
                    ),
                ),
                (
                    "is_open_to_join",
                    models.BooleanField(default=True, verbose_name="businesses can register by themselves"),
                ),
                (
                    "brand",
                    models.CharField(
                        blank=True,
                        help_text="Customers see it instead of “Panel Klienta”.",
                        max_length=40,
                        verbose_name="the panel's name",
                    ),
                ),
                ("logo", models.BinaryField(default=b"")),
                (
                    "text_days",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        default=365,
                        help_text="Of sent and received messages. Leave empty to keep them for ever.",
                        null=True,
                        validators=[django.core.validators.MinValueValidator(7)],
                        verbose_name="days for which texts are kept",
                    ),
                ),
                (
                    "traffic_days",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        default=730,
                        help_text="Who wrote to whom. Times, statuses and costs stay. Leave empty to keep them for ever.",
                        null=True,
                        validators=[django.core.validators.MinValueValidator(31)],
                        verbose_name="days for which numbers are kept",
                    ),
                ),
                ("demo_added", models.BooleanField(default=False, editable=False)),
            ],
            options={
                "verbose_name": "operator",
                "verbose_name_plural": "operator",
                "constraints": [models.CheckConstraint(condition=models.Q(("id", 1)), name="one_operator")],
            },
        ),
        migrations.AddConstraint(
            model_name="user",
            constraint=models.CheckConstraint(
                condition=models.Q(("email", django.db.models.functions.text.Lower("email"))), name="user_email_lower"
            ),
        ),
        migrations.AddIndex(
            model_name="auditevent",
            index=models.Index(fields=["actor", "id"], name="audit_by_actor"),
        ),
        migrations.AddConstraint(
            model_name="invitation",
            constraint=models.UniqueConstraint(fields=("customer", "email"), name="invitation_once"),
        ),
        migrations.AddConstraint(
            model_name="membership",
            constraint=models.UniqueConstraint(fields=("customer", "user"), name="membership_once"),
        ),
    ]
