from datetime import datetime, time
from decimal import Decimal

from django.contrib.postgres.indexes import BrinIndex
from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from accounts.models import ApiToken, Customer, User
from accounts.tenancy import CustomerOwned
from billing.ledger.models import Charge
from billing.offers.directions import Line, Network
from messaging.sends.hours import next_opening
from messaging.sends.reasons import Reason
from messaging.text.kinds import MessageType
from messaging.text.parts import Encoding
from panel import money


class SendStatus(models.TextChoices):
    SCHEDULED = "scheduled", pgettext_lazy("send", "Scheduled")
    HELD = "held", pgettext_lazy("send", "Held")
    SENDING = "sending", pgettext_lazy("send", "Sending")
    DONE = "done", pgettext_lazy("send", "Finished")
    CANCELLED = "cancelled", pgettext_lazy("send", "Cancelled")
    BLOCKED = "blocked", pgettext_lazy("send", "Blocked")


class MessageStatus(models.TextChoices):
    SCHEDULED = "scheduled", pgettext_lazy("message", "Scheduled")
    QUEUED = "queued", pgettext_lazy("message", "Queued")
    SENT = "sent", pgettext_lazy("message", "Sent")
    DELIVERED = "delivered", pgettext_lazy("message", "Delivered")
    UNDELIVERED = "undelivered", pgettext_lazy("message", "Undelivered")
    EXPIRED = "expired", pgettext_lazy("message", "Expired")
    FAILED = "failed", pgettext_lazy("message", "Not sent")
    CANCELLED = "cancelled", pgettext_lazy("message", "Cancelled")
    UNKNOWN = "unknown", pgettext_lazy("message", "Unknown")


class Send(CustomerOwned):
    """One request to send a text to one or more recipients."""

    class Hold(models.TextChoices):
        STAFF = "staff", _("The operator is reviewing this send.")
        FUNDS = "funds", _("There were not enough funds when it fell due.")
        OVERDUE = "overdue", _("It is long overdue, so it waits for your confirmation.")
        REFUSED = "refused", _("Your contract or sender no longer allowed it when it fell due.")

    status = models.CharField(_("status"), choices=SendStatus)
    hold = models.CharField(_("why it is held"), choices=Hold, blank=True)
    type = models.CharField(_("type"), choices=MessageType)
    sender = models.CharField(_("sender"), blank=True)
    text = models.TextField(_("text"))  # Exactly as it goes out.
    wap_url = models.TextField(_("WAP Push link"), blank=True)
    encoding = models.CharField(_("encoding"), choices=[(each.value, each.value) for each in Encoding])
    parts = models.PositiveSmallIntegerField(_("parts"))
    flash = models.BooleanField(_("flash"), default=False)
    express = models.BooleanField(_("express"), default=False)
    accepted = models.PositiveIntegerField(_("recipients"))
    rejected = models.JSONField(default=list)  # [[number as given, code], ...]
    user = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+", db_index=False, verbose_name=_("user"))
    token = models.ForeignKey(
        ApiToken, models.PROTECT, null=True, related_name="+", db_index=False, verbose_name=_("API token")
    )
    idempotency_key = models.TextField(blank=True)
    request_digest = models.TextField(blank=True)
    created_at = models.DateTimeField(_("created"), default=timezone.now)
    send_at = models.DateTimeField(_("scheduled for"), null=True)
    started_at = models.DateTimeField(_("started"), null=True)  # When its cost was reserved.

    class Meta:
        verbose_name = pgettext_lazy("noun", "send")
        verbose_name_plural = _("sends")
        indexes = [
            models.Index(fields=["customer", "id"], name="send_by_customer"),
            models.Index(
                fields=["status", "send_at"],
                condition=Q(status__in=["scheduled", "held"]),
                name="send_waiting",
            ),
        ]
        constraints = [
            models.UniqueConstraint(
                fields=["customer", "idempotency_key"], condition=~Q(idempotency_key=""), name="send_once"
            )
        ]

    def __str__(self) -> str:
        return _("Send no. %(id)s") % {"id": self.id}

    @property
    def is_open(self) -> bool:
        return self.status in (SendStatus.SCHEDULED, SendStatus.HELD, SendStatus.SENDING)

    @property
    def awaits_customer(self) -> bool:
        return self.status == SendStatus.HELD and self.hold != Send.Hold.STAFF


class Message(CustomerOwned):
    """One recipient's copy. It is charged exactly when `sent_at` is set."""

    # The keys have no database constraint: checking it row by row would slow down copying a campaign.
    customer = models.ForeignKey(
        Customer, models.DO_NOTHING, "+", db_constraint=False, db_index=False, verbose_name=_("customer")
    )
    send = models.ForeignKey(
        Send,
        models.DO_NOTHING,
        "messages",
        db_constraint=False,
        db_index=False,
        verbose_name=pgettext_lazy("noun", "send"),
    )
    charge = models.ForeignKey(Charge, models.DO_NOTHING, "+", db_constraint=False, db_index=False, null=True)
    phone = models.CharField(_("recipient"), db_collation="C")
    source = models.CharField(_("sent from"), blank=True)
    country = models.CharField(_("country"))
    network = models.CharField(_("network"), choices=Network, blank=True)
    line = models.CharField(_("kind of line"), choices=Line)
    parts = models.PositiveSmallIntegerField(_("parts"))
    status = models.CharField(_("status"), choices=MessageStatus)
    reason = models.CharField(_("reason"), choices=Reason, blank=True, db_default="")
    carrier_code = models.CharField(_("carrier's code"), blank=True, db_default="")
    doubts = models.PositiveSmallIntegerField(_("times in doubt"), db_default=0)
    created_at = models.DateTimeField(_("created"))
    sent_at = models.DateTimeField(_("accepted by the carrier"), null=True)
    finished_at = models.DateTimeField(_("final status at"), null=True)

    class Meta:
        verbose_name = _("message")
        verbose_name_plural = _("messages")
        indexes = [
            models.Index(fields=["send", "id"], name="message_by_send"),
            models.Index(fields=["customer", "id"], name="message_by_customer"),
            models.Index(fields=["phone"], name="message_by_phone"),
            BrinIndex(fields=["created_at"], autosummarize=True, name="message_by_time"),
        ]

    def __str__(self) -> str:
        return self.phone

    @property
    def cost(self) -> Decimal:
        """What is charged, or reserved while the message is queued."""
        owed = self.sent_at is not None or self.status == MessageStatus.QUEUED
        return self.charge.cost if owed and self.charge else money.ZERO


class Preferences(CustomerOwned):
    add_country_code = models.BooleanField(
        _("Add +48 to numbers without a country code"),
        default=True,
        help_text=_("When this is off, such numbers are left out."),
    )
    limit_hours = models.BooleanField(
        _("Send only at set hours"),
        default=False,
        help_text=_("Outside them every message waits, also one from the API or an express one."),
    )
    hours_from = models.TimeField(_("From"), default=time(8))
    hours_until = models.TimeField(_("Until"), default=time(20))

    class Meta:
        constraints = [models.UniqueConstraint(fields=["customer"], name="preferences_once")]

    def __str__(self) -> str:
        return str(self.customer)

    @classmethod
    def of(cls, customer: Customer) -> "Preferences":
        return cls.objects.of(customer).first() or cls(customer=customer)

    def next_opening(self, moment: datetime) -> datetime | None:
        """When a message that is ready at `moment` may leave; None if at once."""
        return next_opening(timezone.localtime(moment), self.hours_from, self.hours_until) if self.limit_hours else None
