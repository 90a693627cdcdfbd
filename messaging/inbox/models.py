"""Inbound messages, the numbers and keywords that they come to, and the rules for what follows them."""

from decimal import Decimal

from django.contrib.postgres.fields import ArrayField
from django.core.validators import MinValueValidator, RegexValidator
from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from accounts.models import Customer, User
from accounts.tenancy import CustomerOwned
from accounts.webhooks.models import Endpoint
from billing.offers.products import Product
from billing.packages.models import Order
from messaging.carriers.models import Link
from messaging.text import phones
from panel.fields import money_field


class ServiceNumber(models.Model):
    """A number of the operator's that customers can rent, or have keywords on."""

    class Kind(models.TextChoices):
        """Whether customers share it by keywords, one rents it whole, or writing to it costs a premium."""

        SHARED = "shared", _("Shared")
        OWN = "own", _("For one customer")
        PREMIUM = "premium", _("Premium SMS")

    number = models.CharField(
        _("number"),
        max_length=16,
        unique=True,
        validators=[
            RegexValidator(r"^(\+[1-9][0-9]{8,14}|[0-9]{3,8})\Z", _("Give a number such as +48500600700 or 7155."))
        ],
    )
    kind = models.CharField(_("kind"), choices=Kind)
    activation = models.ForeignKey(
        Product,
        models.PROTECT,
        "+",
        null=True,
        blank=True,
        limit_choices_to={"feature": "number_class"},
        verbose_name=_("class"),
    )
    premium_price = money_field(_("net price of a premium SMS"), default=Decimal(0), validators=[MinValueValidator(0)])
    is_invented = models.BooleanField(_("invented for the demo"), default=False, editable=False)

    class Meta:
        verbose_name = _("inbound number")
        verbose_name_plural = _("inbound numbers")
        ordering = ["kind", "number"]

    def __str__(self) -> str:
        return phones.readable(self.number)


class Rental(CustomerOwned):
    """A customer's own number, or their keyword on another."""

    number = models.ForeignKey(ServiceNumber, models.PROTECT, related_name="rentals", verbose_name=_("number"))
    keyword = models.CharField(_("keyword"), blank=True)
    order = models.ForeignKey(Order, models.PROTECT, related_name="+")
    is_active = models.BooleanField(_("in use"), default=True)

    class Meta:
        verbose_name = _("rented number or keyword")
        verbose_name_plural = _("rented numbers and keywords")
        constraints = [
            models.UniqueConstraint(fields=["number", "keyword"], condition=Q(is_active=True), name="rental_once")
        ]

    def __str__(self) -> str:
        return f"{self.keyword} → {self.number}" if self.keyword else str(self.number)


class Reaction(CustomerOwned):
    """What is done with each inbound message: of one rental, or all."""

    class Action(models.TextChoices):
        """What the rule does with its `target`."""

        EMAIL = "email", _("Forward to an email address")
        PHONE = "phone", _("Forward to a phone")
        URL = "url", _("Forward to a URL")
        REPLY = "reply", _("Answer automatically")

    rental = models.ForeignKey(
        Rental, models.CASCADE, null=True, blank=True, related_name="reactions", verbose_name=_("for messages to")
    )
    action = models.CharField(_("action"), choices=Action)
    target = models.CharField(_("address, number or answer"), max_length=1000)
    endpoint = models.OneToOneField(Endpoint, models.CASCADE, null=True, related_name="+", editable=False)
    created_by = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+", editable=False)  # In the panel.

    def __str__(self) -> str:
        return self.get_action_display()


class Conversation(CustomerOwned):
    """A customer's thread with one phone: its latest inbound message, and how many are unread."""

    phone = models.CharField()
    last = models.OneToOneField("InboundMessage", models.CASCADE, related_name="+")
    unread = models.PositiveIntegerField(default=0)

    class Meta:
        indexes = [
            models.Index(fields=["customer", "last"], name="conversation_by_time"),
            models.Index(fields=["customer"], condition=Q(unread__gt=0), name="conversation_unread"),
        ]
        constraints = [models.UniqueConstraint(fields=["customer", "phone"], name="conversation_once")]

    def __str__(self) -> str:
        return phones.readable(self.phone)


class InboundMessage(models.Model):
    """A message that a phone sent to one of the operator's numbers.

    It has no customer if it is neither a reply nor for a rented number or keyword.
    """

    customer = models.ForeignKey(Customer, models.PROTECT, "+", null=True, verbose_name=_("customer"))
    link = models.ForeignKey(Link, models.SET_NULL, null=True, related_name="+", verbose_name=_("link"))
    source = models.CharField(_("sender"))
    destination = models.CharField(_("recipient"))
    text = models.TextField(_("text"), blank=True)
    subject = models.CharField(_("title"), blank=True)
    files = ArrayField(models.BigIntegerField(), default=list, verbose_name=_("files"))
    rental = models.ForeignKey(
        Rental, models.PROTECT, null=True, related_name="+", verbose_name=_("rented number or keyword")
    )
    reply_to = models.BigIntegerField(_("reply to message"), null=True)  # A message's id.
    commission = money_field(_("commission"), default=Decimal(0))
    is_handled = models.BooleanField(_("handled"), default=False)  # Forwarded, answered and credited.
    is_complete = models.BooleanField(_("all parts arrived"), default=True)
    received_at = models.DateTimeField(_("received"), default=timezone.now)

    class Meta:
        verbose_name = _("inbound message")
        verbose_name_plural = _("inbound messages")
        indexes = [
            models.Index(fields=["customer", "source"], name="inbound_by_phone"),
            models.Index(fields=["id"], condition=Q(is_handled=False), name="inbound_unhandled"),
        ]

    def __str__(self) -> str:
        return self.source

    @property
    def is_mms(self) -> bool:
        """Whether it came as an MMS, which shows in its having a title or files."""
        return bool(self.subject or self.files)


class Fragment(models.Model):
    """A part of a long inbound message that waits for the rest, which may come over another link."""

    source = models.CharField()
    destination = models.CharField()
    reference = models.PositiveIntegerField()
    total = models.PositiveSmallIntegerField()
    number = models.PositiveSmallIntegerField()
    link = models.ForeignKey(Link, models.SET_NULL, null=True, related_name="+")
    coding = models.PositiveSmallIntegerField()
    payload = models.BinaryField()
    received_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["source", "destination", "reference", "total", "number"], name="fragment_once"
            )
        ]

    def __str__(self) -> str:
        return f"{self.source} {self.number}/{self.total}"
