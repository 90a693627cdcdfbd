"""Links to carriers, their binds, the routes that choose between them, and the parts that they have accepted."""

import uuid
from datetime import timedelta

from django.conf import settings
from django.contrib.postgres.fields import ArrayField
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator, URLValidator
from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from billing.offers.directions import HOME_COUNTRY, Network
from billing.offers.models import validate_country
from messaging.text.kinds import SMS, MessageType
from panel import fields

LEASE = timedelta(seconds=10)
validate_ascii = RegexValidator(r"^[ -~]*\Z", _("SMPP allows only ASCII characters here."))


class Link(models.Model):
    """An account at a carrier."""

    class Protocol(models.TextChoices):
        """How we talk to the carrier."""

        SMPP = "smpp", "SMPP (SMS)"
        MM7 = "mm7", "MM7 (MMS)"
        SMSAPI = "smsapi", _("SMSAPI (SMS, MMS, voice)")

    class Origin(models.TextChoices):
        """Where the link came from: staff, a setting, or the panel itself."""

        STAFF = "staff", _("Added in admin")
        SETTING = "setting", "PANEL_SMPP_URL"
        SIMULATOR = "simulator", _("Built-in simulator")
        MAIL = "mail", "EMAIL_URL"

    class ReceiptIds(models.TextChoices):
        """How the id in a receipt relates to the one that the carrier gave when it accepted the part."""

        AUTO = "auto", _("Detect, checking the recipient's number")
        SAME = "same", _("The same as in the response")
        DECIMAL = "decimal", _("Decimal, while the response is hexadecimal")
        HEX = "hex", _("Hexadecimal, while the response is decimal")

    class InDoubt(models.TextChoices):
        """What to do with a message that the carrier may or may not have received."""

        RESEND = "resend", _("Send again: it may arrive twice")
        UNKNOWN = "unknown", _("Mark as unknown: it may not arrive")

    name = models.CharField(_("name"), max_length=80, unique=True)
    origin = models.CharField(_("origin"), choices=Origin, default=Origin.STAFF, editable=False)
    is_enabled = models.BooleanField(
        _("switched on"),
        default=True,
        help_text=_("While it is off, its messages take another route or wait."),
    )
    protocol = models.CharField(_("protocol"), choices=Protocol, default=Protocol.SMPP)
    url = models.CharField(
        "URL",
        max_length=500,
        blank=True,
        validators=[URLValidator(["http", "https"])],
        help_text=_("The MMSC's address, or SMSAPI's, such as https://api.smsapi.pl/."),
    )
    vasp_id = models.CharField("VASPID", max_length=64, blank=True, validators=[validate_ascii])
    vas_id = models.CharField("VASID", max_length=64, blank=True, validators=[validate_ascii])
    sender = models.CharField(
        _("the operator's sender"),
        max_length=20,
        blank=True,
        validators=[validate_ascii],
        help_text=_("The number that MMS and voice messages come from."),
    )
    callback_salt = models.UUIDField(default=uuid.uuid4, editable=False)
    host = models.CharField(_("host"), max_length=253, blank=True, validators=[validate_ascii])
    port = models.PositiveIntegerField(_("port"), default=2775, validators=[MaxValueValidator(65535)])
    tls = models.BooleanField("TLS", default=False)
    trusted_certificate = models.TextField(
        _("trusted certificate"),
        blank=True,
        help_text=_("In PEM form. Needed only if the carrier has its own authority."),
    )
    system_id = models.CharField(_("login (system_id)"), max_length=64, blank=True, validators=[validate_ascii])
    encrypted_password = models.TextField(blank=True, editable=False)
    system_type = models.CharField("system_type", max_length=12, blank=True, validators=[validate_ascii])
    separate_binds = models.BooleanField(
        _("separate transmitter and receiver"),
        default=False,
        help_text=_("For a carrier that has no transceiver binds."),
    )
    binds = models.PositiveSmallIntegerField(
        _("binds"),
        default=1,
        validators=[MinValueValidator(1), MaxValueValidator(32)],
        help_text=_("On all machines together."),
    )
    window = models.PositiveSmallIntegerField(
        _("window"),
        default=100,
        validators=[MinValueValidator(1), MaxValueValidator(500)],
        help_text=_("How many parts on one bind may await a response."),
    )
    rate = models.PositiveIntegerField(
        _("parts a second"), default=0, help_text=_("On all binds together. 0 is no limit.")
    )
    patience = models.PositiveSmallIntegerField(
        _("keep-alive and response time"),
        default=30,
        validators=[MinValueValidator(1), MaxValueValidator(600)],
        help_text=_("Seconds of silence before enquire_link, and seconds to wait for any response."),
    )
    receipts = models.BooleanField(_("ask for delivery receipts"), default=True)
    receipt_ids = models.CharField(_("ids in receipts"), choices=ReceiptIds, default=ReceiptIds.AUTO)
    in_doubt = models.CharField(_("a message left without a response"), choices=InDoubt, default=InDoubt.RESEND)

    class Meta:
        verbose_name = _("link")
        verbose_name_plural = _("links")
        ordering = ["id"]
        constraints = [
            models.UniqueConstraint(fields=["origin"], condition=~models.Q(origin="staff"), name="own_link_once")
        ]

    def __str__(self) -> str:
        return self.name

    def clean(self) -> None:
        needed = ["host", "system_id"] if self.protocol == self.Protocol.SMPP else ["url"]
        missing = [name for name in needed if not getattr(self, name)]
        if missing and self.origin in (self.Origin.STAFF, self.Origin.SETTING):
            raise ValidationError(dict.fromkeys(missing, _("This protocol needs it.")))
        if Link.objects.filter(id=self.id).exclude(protocol=self.protocol).exists():
            for route in self.routes.filter(is_enabled=True).exclude(type=""):
                if not self.carries(route.type):
                    message = _("The route “%(route)s” is for %(type)s, which this protocol cannot carry.")
                    raise ValidationError({"protocol": message % {"route": route, "type": route.get_type_display()}})

    def carries(self, message_type: str) -> bool:
        """Whether routes may give this type of message to the link."""
        if self.origin == self.Origin.SIMULATOR:
            return True
        if self.origin == self.Origin.MAIL:  # Email reaches it without a route.
            return False
        if self.protocol == self.Protocol.SMPP:
            return message_type in SMS
        if self.protocol == self.Protocol.MM7:
            return message_type == MessageType.MMS
        return message_type in (*SMS, MessageType.MMS, MessageType.VOICE)

    @property
    def callback_secret(self) -> str:
        """The secret in the callback address, which proves that a call comes from the carrier."""
        return salted_hmac("callback", str(self.callback_salt), algorithm="sha256").hexdigest()[:40]

    @property
    def callback_url(self) -> str:
        """Where an HTTP carrier delivers receipts and inbound messages."""
        return settings.CONFIG.url + reverse("carrier-callback", args=[self.id, self.callback_secret])

    @property
    def password(self) -> str:
        """The password or token for the carrier. It is stored encrypted."""
        return fields.decrypt(self.encrypted_password) if self.encrypted_password else ""

    @password.setter
    def password(self, value: str) -> None:
        self.encrypted_password = fields.encrypt(value)


class Bind(models.Model):
    """One of a link's allowed connections. Leasing it keeps the link's limits across machines."""

    link = models.ForeignKey(Link, models.CASCADE, related_name="slots")
    slot = models.PositiveSmallIntegerField()
    lease = models.UUIDField()
    leased_until = models.DateTimeField()
    worker = models.TextField()
    is_up = models.BooleanField(default=False)
    last_up_at = models.DateTimeField(null=True)
    last_worked_at = models.DateTimeField(null=True)  # When the carrier last accepted or refused a message.
    error = models.TextField(blank=True)

    class Meta:
        verbose_name = pgettext_lazy("connection", "bind")
        verbose_name_plural = pgettext_lazy("connection", "binds")
        constraints = [models.UniqueConstraint(fields=["link", "slot"], name="bind_once")]

    def __str__(self) -> str:
        return f"{self.link} #{self.slot}"


class Route(models.Model):
    """A rule that gives some messages to a link, by their type, destination and whether they are express."""

    link = models.ForeignKey(Link, models.PROTECT, related_name="routes", verbose_name=_("link"))
    is_enabled = models.BooleanField(_("switched on"), default=True)
    type = models.CharField(_("type"), choices=MessageType, blank=True, help_text=_("Leave empty for all."))
    express_only = models.BooleanField(_("only for express"), default=False)
    countries = ArrayField(
        models.CharField(validators=[validate_country]),
        verbose_name=_("countries"),
        default=list,
        blank=True,
        help_text=_("Codes such as PL, DE. Leave empty for all."),
    )
    networks = ArrayField(
        models.CharField(choices=Network), verbose_name=_("Polish mobile networks"), default=list, blank=True
    )
    order = models.PositiveSmallIntegerField(
        _("order"),
        default=1,
        help_text=_("The most specific route is tried first, then the lowest number. The others are its failover."),
    )

    class Meta:
        verbose_name = _("route")
        verbose_name_plural = _("routes")
        ordering = ["order", "id"]

    def __str__(self) -> str:
        return f"{self.order}. {self.link}"

    def clean(self) -> None:
        """Refuse a route that could never take a message. One that is switched off may stay as it is."""
        if not self.link_id or (self.pk and not self.is_enabled):
            return
        if self.link.origin == Link.Origin.MAIL:
            raise ValidationError({"link": _("This link carries only email, which needs no route.")})
        if self.type == MessageType.EMAIL:
            raise ValidationError({"type": _("Email needs no route: it always goes to the mail server.")})
        if self.type and not self.link.carries(self.type):
            message = _("The link “%(link)s” cannot carry this type. Its protocol is %(protocol)s.")
            raise ValidationError({"type": message % {"link": self.link, "protocol": self.link.get_protocol_display()}})
        if self.networks and self.countries and HOME_COUNTRY not in self.countries:
            raise ValidationError({"networks": _("These networks are Polish, but the countries leave Poland out.")})


class Part(models.Model):
    """A part that a carrier accepted. Its state is a message status, and `sent` while it awaits a receipt."""

    pk = models.CompositePrimaryKey("message_id", "number")
    message_id = models.BigIntegerField()
    number = models.PositiveSmallIntegerField()
    total = models.PositiveSmallIntegerField()  # Of the parts in which its message was handed over.
    link = models.ForeignKey(Link, models.DO_NOTHING, related_name="+", db_index=False, db_constraint=False)
    carrier_id = models.CharField()
    # The id as receipts are matched by it. Null once none is awaited, which keeps the index small.
    key = models.CharField(null=True, db_collation="C")  # noqa: DJ001
    state = models.CharField()
    accepted_at = models.DateTimeField()

    class Meta:
        app_label = "dispatch"  # Its table, migrations and permissions have this name.
        indexes = [models.Index(fields=["link", "key"], condition=Q(key__isnull=False), name="part_awaited")]

    def __str__(self) -> str:
        return self.carrier_id
