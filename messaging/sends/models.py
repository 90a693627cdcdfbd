"""Sends, their messages, the slices that wait to become messages, monthly quotas and text templates."""

from decimal import Decimal

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q
from django.db.models.functions import Coalesce, Greatest
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from accounts.models import ApiToken, Customer, User
from accounts.tenancy import CustomerOwned
from billing.ledger.models import Charge
from billing.offers.directions import LineType, Network
from messaging.text.kinds import MessageType
from messaging.text.outcomes import MessageStatus, Reason
from messaging.text.parts import Encoding
from panel import money


class SendStatus(models.TextChoices):
    """Where a send stands as a whole. Each of its messages has a status of its own."""

    SCHEDULED = "scheduled", pgettext_lazy("send", "Scheduled")
    HELD = "held", pgettext_lazy("send", "Held")
    SENDING = "sending", pgettext_lazy("send", "Sending")
    PAUSED = "paused", pgettext_lazy("send", "Paused")
    DONE = "done", pgettext_lazy("send", "Finished")
    CANCELLED = "cancelled", pgettext_lazy("send", "Cancelled")
    BLOCKED = "blocked", pgettext_lazy("send", "Blocked")


PARKED = (SendStatus.HELD, SendStatus.PAUSED)
OPEN = (SendStatus.SCHEDULED, SendStatus.SENDING, *PARKED)


class Send(CustomerOwned):
    """One request to send a text to one or more recipients."""

    class Hold(models.TextChoices):
        """Why a held send waits."""

        STAFF = "staff", _("The operator is reviewing this send.")
        FUNDS = "funds", _("There were not enough funds when it fell due.")
        OVERDUE = "overdue", _("It is long overdue, so it waits for your confirmation.")
        REFUSED = "refused", _("Your contract, its sender, a group or a field had changed when it fell due.")
        RESTORED = "restored", _("Our data was restored from a backup, so this may have been sent already.")
        EMPTY = "empty", _("There was nobody to send to when it fell due.")
        CONTRACT = "contract", _("Sending from your account was stopped while this send was under way.")
        SENDER = "sender", _("Its sender is no longer approved.")
        EMAIL = "email", _("Email sending was switched off for your account.")
        TOKEN = "token", _("The API token that ordered it has been revoked.")
        USER = "user", _("The person who ordered it may no longer send from this account.")

    class Kept(models.IntegerChoices):
        """What the retention periods have left of it."""

        ALL = 2
        NUMBERS = 1
        TOTALS = 0

    BULKY = ("rejected", "request")  # To be deferred in lists.

    # Keys that every single message would lock have no database constraint. Django still protects them.
    customer = models.ForeignKey(
        Customer, models.PROTECT, "+", db_constraint=False, db_index=False, verbose_name=_("customer")
    )

    status = models.CharField(_("status"), choices=SendStatus)
    hold = models.CharField(_("why it is held"), choices=Hold, blank=True)
    type = models.CharField(_("type"), choices=MessageType)
    sender = models.CharField(_("sender"), blank=True)
    text = models.TextField(_("text"))  # As it goes out, but with its placeholders if it is personalised.
    personalised = models.BooleanField(_("personalised"), default=False)
    wap_url = models.TextField(_("WAP Push link"), blank=True)
    subject = models.CharField(_("title"), blank=True)
    files = ArrayField(models.BigIntegerField(), default=list)
    source = models.CharField(blank=True)  # The number that an Eco answer leaves from, in place of the pool's.
    endpoint_id = models.BigIntegerField(null=True)  # No foreign key: the endpoint may be removed.
    encoding = models.CharField(_("encoding"), choices=[(member.value, member.value) for member in Encoding])
    parts = models.PositiveSmallIntegerField(_("parts"))
    drop_marks = models.BooleanField(default=False)
    flash = models.BooleanField(_("flash"), default=False)
    express = models.BooleanField(_("express"), default=False)
    accepted = models.PositiveIntegerField(_("recipients"))
    rejected = models.JSONField(default=list)  # [[number as given, code], ...]
    left_out = models.JSONField(default=dict)  # How many, by code. It also counts those too many to list.
    groups = ArrayField(models.TextField(), default=list, verbose_name=_("groups"))  # Their names at the time.
    request = models.JSONField(null=True)  # Kept until it starts, so that it can be edited or resolved then.
    again_of = models.OneToOneField("self", models.SET_NULL, null=True, related_name="sent_again_as")
    interval = models.FloatField(default=0)  # Seconds between messages, if it is spread over time.
    next_slot = models.DateTimeField(null=True)  # When those spread so far will have left.
    user = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+", db_index=False, verbose_name=_("user"))
    token = models.ForeignKey(
        ApiToken,
        models.PROTECT,
        null=True,
        related_name="+",
        db_index=False,
        db_constraint=False,
        verbose_name=_("API token"),
    )
    idempotency_key = models.TextField(blank=True)
    request_digest = models.TextField(blank=True)
    kept = models.SmallIntegerField(choices=Kept, default=Kept.ALL.value)
    created_at = models.DateTimeField(_("created"), default=timezone.now)
    send_at = models.DateTimeField(_("scheduled for"), null=True)
    started_at = models.DateTimeField(_("started"), null=True)  # When its cost was reserved.

    class Meta:
        verbose_name = pgettext_lazy("noun", "send")
        verbose_name_plural = _("sends")
        indexes = [
            models.Index(fields=["customer", "id"], name="send_by_customer"),
            models.Index(fields=["kept", "created_at"], condition=Q(kept__gt=0), name="send_to_forget"),
            models.Index(fields=["customer", "send_at"], condition=Q(send_at__isnull=False), name="send_in_calendar"),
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
        """Whether it has yet to end."""
        return self.status in OPEN

    @property
    def awaits_customer(self) -> bool:
        """Whether it is paused or held, and the customer may resume it."""
        return self.status in PARKED and self.hold != Send.Hold.STAFF

    @property
    def is_editable(self) -> bool:
        """Whether it can still be changed as a whole, which ends when it starts."""
        return self.is_open and self.started_at is None and self.hold != Send.Hold.STAFF and self.request is not None

    @property
    def is_barred(self) -> bool:
        """Whether staff blocked it, or were reviewing it when it was cancelled."""
        return self.status == SendStatus.BLOCKED or self.hold == Send.Hold.STAFF

    @property
    def is_for_later(self) -> bool:
        """Whether it has a time that has not come yet."""
        return self.started_at is None and self.send_at is not None and self.send_at > timezone.now()

    @property
    def has_own_texts(self) -> bool:
        """Whether a gateway gave a text for each recipient."""
        return self.personalised and self.text == "{{text}}"

    @property
    def summary(self) -> str:
        """What to call it in a list: its title, its text or its type."""
        if self.has_own_texts and not self.subject:
            return str(_("Each recipient has their own text."))
        return self.subject or self.text or self.get_type_display()


class Slice(CustomerOwned):
    """Accepted recipients of a large send, with their money reserved, whose messages a worker has yet to store."""

    send = models.ForeignKey(Send, models.PROTECT, related_name="+")
    charge = models.ForeignKey(Charge, models.PROTECT, related_name="+", db_index=False, null=True)
    direction = ArrayField(models.TextField())
    parts = models.PositiveSmallIntegerField()
    count = models.PositiveIntegerField()
    phones = models.TextField()  # Comma-separated.
    texts = models.BinaryField(null=True)  # If personalised: a JSON list, compressed.
    details = models.BinaryField(null=True)  # Likewise each message's reference, time and validity, if any has one.

    def __str__(self) -> str:
        return f"{self.count} of send {self.send_id}"


# The time by which a message is shown, filtered and exported: when it left, or ended without leaving, or else is due.
MESSAGE_TIME = Coalesce("sent_at", "finished_at", Greatest("due_at", "created_at"))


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
    own_text = models.TextField(null=True)  # noqa: DJ001 - null unless personalised
    reference = models.TextField(null=True)  # noqa: DJ001 - the customer's own id, if a gateway was given one
    country = models.CharField(_("country"))
    network = models.CharField(_("network"), choices=Network, blank=True)
    line = models.CharField(_("kind of line"), choices=LineType)
    parts = models.PositiveSmallIntegerField(_("parts"))
    status = models.CharField(_("status"), choices=MessageStatus)
    reason = models.CharField(_("reason"), choices=Reason, blank=True, db_default="")
    carrier_code = models.CharField(_("carrier's code"), blank=True, db_default="")
    doubts = models.PositiveSmallIntegerField(_("times in doubt"), db_default=0)
    own_time = models.DateTimeField(null=True)  # If it has one, it does not leave before it.
    due_at = models.DateTimeField(null=True)  # The later of that and its send's time. Only for `MESSAGE_TIME`.
    valid_until = models.DateTimeField(null=True)  # If it has not left by then, it fails.
    created_at = models.DateTimeField(_("created"))
    sent_at = models.DateTimeField(_("accepted by the carrier"), null=True)
    finished_at = models.DateTimeField(_("final status at"), null=True)

    class Meta:
        verbose_name = _("message")
        verbose_name_plural = _("messages")
        indexes = [
            models.Index(fields=["send", "id"], name="message_by_send"),
            models.Index(fields=["customer", "id"], name="message_by_customer"),
            models.Index(fields=["phone", "id"], name="message_by_phone"),
            models.Index(
                fields=["customer", "reference"], condition=Q(reference__isnull=False), name="message_by_reference"
            ),
            models.Index("customer", MESSAGE_TIME, name="message_by_time"),
            models.Index(
                fields=["customer", "status", "id"],
                condition=~Q(status__in=["queued", "delivered"]),
                name="message_by_status",
            ),
        ]

    def __str__(self) -> str:
        return self.phone

    @property
    def text(self) -> str:
        """This recipient's own text, or else the send's."""
        return self.own_text or self.send.text

    @property
    def cost(self) -> Decimal:
        """What is charged, or reserved while the message is queued."""
        owed = self.sent_at is not None or self.status == MessageStatus.QUEUED
        return self.charge.cost if owed and self.charge else money.ZERO


class Quota(CustomerOwned):
    """How many messages a user or token that has a limit has started in a month."""

    holder = models.CharField()
    period = models.DateField()
    limit = models.PositiveIntegerField()  # When that changes, the month is counted afresh.
    used = models.PositiveIntegerField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["customer", "holder", "period"], name="quota_once")]

    def __str__(self) -> str:
        return f"{self.holder}: {self.used}"


class DeletedGroup(CustomerOwned):
    """The name of a group that was deleted while a waiting send or a schedule used it, so that they can name it."""

    group_id = models.BigIntegerField(unique=True)
    name = models.TextField()

    def __str__(self) -> str:
        return self.name


class TextTemplate(CustomerOwned):
    """A text that a customer has saved to use again."""

    name = models.CharField(_("name"), max_length=80)
    text = models.TextField(_("text"), max_length=2000)

    def __str__(self) -> str:
        return self.name
