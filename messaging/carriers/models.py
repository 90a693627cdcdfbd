from datetime import timedelta

from django.contrib.postgres.fields import ArrayField
from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models
from django.utils.translation import gettext_lazy as _

from billing.offers.directions import Network
from billing.offers.models import validate_country
from messaging.text.kinds import MessageType
from panel import fields

LEASE = timedelta(seconds=10)
validate_ascii = RegexValidator(r"^[ -~]*\Z", _("SMPP allows only ASCII characters here."))


class Link(models.Model):
    """An account at a carrier's SMSC."""

    class Origin(models.TextChoices):
        STAFF = "staff", _("Added in admin")
        SETTING = "setting", "PANEL_SMPP_URL"
        SIMULATOR = "simulator", _("Built-in simulator")

    class ReceiptIds(models.TextChoices):
        AUTO = "auto", _("Detect, checking the recipient's number")
        SAME = "same", _("The same as in the response")
        DECIMAL = "decimal", _("Decimal, while the response is hexadecimal")
        HEX = "hex", _("Hexadecimal, while the response is decimal")

    class InDoubt(models.TextChoices):
        RESEND = "resend", _("Send again: it may arrive twice")
        UNKNOWN = "unknown", _("Mark as unknown: it may not arrive")

    name = models.CharField(_("name"), max_length=80, unique=True)
    origin = models.CharField(_("origin"), choices=Origin, default=Origin.STAFF, editable=False)
    is_enabled = models.BooleanField(
        _("switched on"),
        default=True,
        help_text=_("While it is off, its messages take another route or wait."),
    )
    host = models.CharField(_("host"), max_length=253, validators=[validate_ascii])
    port = models.PositiveIntegerField(_("port"), default=2775, validators=[MaxValueValidator(65535)])
    tls = models.BooleanField("TLS", default=False)
    trusted_certificate = models.TextField(
        _("trusted certificate"),
        blank=True,
        help_text=_("In PEM form. Needed only if the carrier has its own authority."),
    )
    system_id = models.CharField("system_id", max_length=64, validators=[validate_ascii])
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

    @property
    def password(self) -> str:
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
    error = models.TextField(blank=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["link", "slot"], name="bind_once")]

    def __str__(self) -> str:
        return f"{self.link} #{self.slot}"


class Route(models.Model):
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
