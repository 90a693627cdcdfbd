import datetime

import django.contrib.postgres.fields
import django.db.models.deletion
import django.db.models.manager
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
        ("ledger", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Send",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("scheduled", "Scheduled"),
                            ("held", "Held"),
                            ("sending", "Sending"),
                            ("paused", "Paused"),
                            ("done", "Finished"),
                            ("cancelled", "Cancelled"),
                            ("blocked", "Blocked"),
                        ],
                        verbose_name="status",
                    ),
                ),
                (
                    "hold",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("staff", "The operator is reviewing this send."),
                            ("funds", "There were not enough funds when it fell due."),
                            ("overdue", "It is long overdue, so it waits for your confirmation."),
                            ("refused", "Your contract, its sender, a group or a field had changed when it fell due."),
                            ("restored", "Our data was restored from a backup, so this may have been sent already."),
                            ("empty", "There was nobody to send to when it fell due."),
                        ],
                        verbose_name="why it is held",
                    ),
                ),
                (
                    "type",
                    models.CharField(
                        choices=[
                            ("eco", "Eco"),
                            ("full", "Full"),
                            ("mms", "MMS"),
                            ("voice", "Voice"),
                            ("email", "Email"),
                        ],
                        verbose_name="type",
                    ),
                ),
                ("sender", models.CharField(blank=True, verbose_name="sender")),
                ("text", models.TextField(verbose_name="text")),
                ("personalised", models.BooleanField(default=False, verbose_name="personalised")),
                ("wap_url", models.TextField(blank=True, verbose_name="WAP Push link")),
                ("subject", models.CharField(blank=True, verbose_name="title")),
                (
                    "files",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.BigIntegerField(), default=list, size=None
                    ),
                ),
                ("source", models.CharField(blank=True)),
                ("endpoint_id", models.BigIntegerField(null=True)),
                (
                    "encoding",
                    models.CharField(
                        choices=[("gsm7", "gsm7"), ("ucs2", "ucs2"), ("binary", "binary"), ("none", "none")],
                        verbose_name="encoding",
                    ),
                ),
                ("parts", models.PositiveSmallIntegerField(verbose_name="parts")),
                ("drop_marks", models.BooleanField(default=False)),
                ("flash", models.BooleanField(default=False, verbose_name="flash")),
                ("express", models.BooleanField(default=False, verbose_name="express")),
                ("accepted", models.PositiveIntegerField(verbose_name="recipients")),
                ("rejected", models.JSONField(default=list)),
                ("left_out", models.JSONField(default=dict)),
                (
                    "groups",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.TextField(), default=list, size=None, verbose_name="groups"
                    ),
                ),
                ("request", models.JSONField(null=True)),
                ("interval", models.FloatField(default=0)),
                ("next_slot", models.DateTimeField(null=True)),
                ("idempotency_key", models.TextField(blank=True)),
                ("request_digest", models.TextField(blank=True)),
                ("kept", models.SmallIntegerField(choices=[(2, "All"), (1, "Numbers"), (0, "Totals")], default=2)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now, verbose_name="created")),
                ("send_at", models.DateTimeField(null=True, verbose_name="scheduled for")),
                ("started_at", models.DateTimeField(null=True, verbose_name="started")),
                (
                    "again_of",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="sent_again_as",
                        to="sends.send",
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
                        verbose_name="customer",
                    ),
                ),
                (
                    "token",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.apitoken",
                        verbose_name="API token",
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="user",
                    ),
                ),
            ],
            options={
                "verbose_name": "send",
                "verbose_name_plural": "sends",
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="Message",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("phone", models.CharField(db_collation="C", verbose_name="recipient")),
                ("source", models.CharField(blank=True, verbose_name="sent from")),
                ("own_text", models.TextField(null=True)),
                ("reference", models.TextField(null=True)),
                ("country", models.CharField(verbose_name="country")),
                (
                    "network",
                    models.CharField(
                        blank=True,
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
                (
                    "line",
                    models.CharField(
                        choices=[("mobile", "Mobile"), ("landline", "Landline"), ("email", "Email address")],
                        verbose_name="kind of line",
                    ),
                ),
                ("parts", models.PositiveSmallIntegerField(verbose_name="parts")),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("scheduled", "Scheduled"),
                            ("queued", "Queued"),
                            ("sent", "Sent"),
                            ("delivered", "Delivered"),
                            ("undelivered", "Undelivered"),
                            ("expired", "Expired"),
                            ("failed", "Not sent"),
                            ("cancelled", "Cancelled"),
                            ("unknown", "Unknown"),
                        ],
                        verbose_name="status",
                    ),
                ),
                (
                    "reason",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("cancelled", "The send was cancelled."),
                            ("blocked", "The operator blocked the send."),
                            ("destination_not_priced", "Your plan has no price for this destination."),
                            ("opted_out", "This person has opted out."),
                            ("no_route", "We have no connection to this recipient's network."),
                            ("queued_too_long", "It could not be sent for 72 hours."),
                            ("number_refused", "The carrier refused the recipient's number."),
                            ("sender_refused", "The carrier refused the sender."),
                            ("carrier_refused", "The carrier refused the message."),
                            ("undeliverable", "The network could not deliver it. The number may be out of use."),
                            ("network_rejected", "The recipient's network rejected it."),
                            ("phone_unreachable", "The phone was off or out of reach for too long."),
                            ("no_receipt", "The network did not report whether it arrived."),
                            ("in_doubt", "The connection broke while it was being sent. It may have arrived."),
                        ],
                        db_default="",
                        verbose_name="reason",
                    ),
                ),
                ("carrier_code", models.CharField(blank=True, db_default="", verbose_name="carrier's code")),
                ("doubts", models.PositiveSmallIntegerField(db_default=0, verbose_name="times in doubt")),
                ("created_at", models.DateTimeField(verbose_name="created")),
                ("sent_at", models.DateTimeField(null=True, verbose_name="accepted by the carrier")),
                ("finished_at", models.DateTimeField(null=True, verbose_name="final status at")),
                (
                    "charge",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="ledger.charge",
                    ),
                ),
                (
                    "customer",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="accounts.customer",
                        verbose_name="customer",
                    ),
                ),
                (
                    "send",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="messages",
                        to="sends.send",
                        verbose_name="send",
                    ),
                ),
            ],
            options={
                "verbose_name": "message",
                "verbose_name_plural": "messages",
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="Slice",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("direction", django.contrib.postgres.fields.ArrayField(base_field=models.TextField(), size=None)),
                ("parts", models.PositiveSmallIntegerField()),
                ("count", models.PositiveIntegerField()),
                ("phones", models.TextField()),
                ("texts", models.BinaryField(null=True)),
                (
                    "charge",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="ledger.charge",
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
                    "send",
                    models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name="+", to="sends.send"),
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
            name="TextTemplate",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=80, verbose_name="name")),
                ("text", models.TextField(max_length=2000, verbose_name="text")),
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
            name="Preferences",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "add_country_code",
                    models.BooleanField(
                        default=True,
                        help_text="When this is off, such numbers are left out.",
                        verbose_name="Add +48 to numbers without a country code",
                    ),
                ),
                (
                    "limit_hours",
                    models.BooleanField(
                        default=False,
                        help_text="Outside them every message waits, also one from the API or an express one.",
                        verbose_name="Send only at set hours",
                    ),
                ),
                ("default_sender", models.CharField(blank=True, editable=False)),
                ("hours_from", models.TimeField(default=datetime.time(8, 0), verbose_name="From")),
                ("hours_until", models.TimeField(default=datetime.time(20, 0), verbose_name="Until")),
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
                "constraints": [models.UniqueConstraint(fields=("customer",), name="preferences_once")],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="Quota",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("holder", models.CharField()),
                ("period", models.DateField()),
                ("limit", models.PositiveIntegerField()),
                ("used", models.PositiveIntegerField()),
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
                "constraints": [models.UniqueConstraint(fields=("customer", "holder", "period"), name="quota_once")],
            },
            managers=[
                ("unscoped", django.db.models.manager.Manager()),
            ],
        ),
        migrations.AddIndex(
            model_name="send",
            index=models.Index(fields=["customer", "id"], name="send_by_customer"),
        ),
        migrations.AddIndex(
            model_name="send",
            index=models.Index(
                condition=models.Q(("kept__gt", 0)), fields=["kept", "created_at"], name="send_to_forget"
            ),
        ),
        migrations.AddIndex(
            model_name="send",
            index=models.Index(
                condition=models.Q(("send_at__isnull", False)), fields=["customer", "send_at"], name="send_in_calendar"
            ),
        ),
        migrations.AddIndex(
            model_name="send",
            index=models.Index(
                condition=models.Q(("status__in", ["scheduled", "held"])),
                fields=["status", "send_at"],
                name="send_waiting",
            ),
        ),
        migrations.AddConstraint(
            model_name="send",
            constraint=models.UniqueConstraint(
                condition=models.Q(("idempotency_key", ""), _negated=True),
                fields=("customer", "idempotency_key"),
                name="send_once",
            ),
        ),
        migrations.AddIndex(
            model_name="message",
            index=models.Index(fields=["send", "id"], name="message_by_send"),
        ),
        migrations.AddIndex(
            model_name="message",
            index=models.Index(fields=["customer", "id"], name="message_by_customer"),
        ),
        migrations.AddIndex(
            model_name="message",
            index=models.Index(fields=["phone", "id"], name="message_by_phone"),
        ),
        migrations.AddIndex(
            model_name="message",
            index=models.Index(
                condition=models.Q(("reference__isnull", False)),
                fields=["customer", "reference"],
                name="message_by_reference",
            ),
        ),
        migrations.AddIndex(
            model_name="message",
            index=models.Index(fields=["customer", "created_at"], name="message_by_time"),
        ),
        migrations.AddIndex(
            model_name="message",
            index=models.Index(
                condition=models.Q(("status__in", ["queued", "delivered"]), _negated=True),
                fields=["customer", "status", "id"],
                name="message_by_status",
            ),
        ),
        # A slice lives for seconds, and compressing it would delay a campaign's first message.
        migrations.RunSQL("ALTER TABLE sends_slice ALTER phones SET STORAGE EXTERNAL", migrations.RunSQL.noop),
    ]
