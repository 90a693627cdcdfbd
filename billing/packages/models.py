"""Whatever a customer can order: packages, top-ups and extras. One mechanism serves them all."""

from django.contrib.postgres.fields import ArrayField
from django.core.exceptions import ValidationError
from django.core.validators import MinValueValidator
from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from accounts.tenancy import CustomerOwned
from billing.contracts.models import Contract
from billing.invoices.models import Document
from billing.ledger.models import Account
from billing.offers.directions import Direction
from billing.offers.models import Destination, Layered, Named
from billing.offers.rating import Service, is_within
from panel.fields import amount_field, money_field


class Coverage(models.Model):
    """The messages that a package's units pay for."""

    service = models.CharField(_("service"), choices=Service, blank=True)
    destination = models.ForeignKey(
        Destination, models.PROTECT, "+", null=True, blank=True, verbose_name=_("destination")
    )
    excluding = models.ForeignKey(Destination, models.PROTECT, "+", null=True, blank=True, verbose_name=_("except to"))

    class Meta:
        abstract = True

    @property
    def pool(self) -> str:
        return f"{self.service}:{self.destination_id}:{self.excluding_id}"

    def covers(self, service: str, direction: Direction) -> bool:
        return (
            is_within(service, self.service)
            and bool(self.destination and self.destination.area.covers(direction))
            and not (self.excluding and self.excluding.area.covers(direction))
        )


class Product(Named, Coverage):  # noqa: DJ008 - Named has it
    class Billing(models.TextChoices):
        PROFORMA = "proforma", _("In advance, by pro-forma")
        TOP_UP = "top_up", _("A top-up by pro-forma; its price is the least amount")
        ONCE = "once", _("Once, on the month's invoice")
        MONTHLY = "monthly", _("Monthly, in full")
        BY_DAYS = "by_days", _("Monthly, by days")
        AHEAD = "ahead", _("Comes with the plan, invoiced at the start of each month")

    class Feature(models.TextChoices):
        SHARED = "shared", _("Keywords on a shared number")
        OWN = "own", _("An own number")
        NUMBER_CLASS = "number_class", _("Activation of an own number")
        PREMIUM = "premium", _("Premium SMS")
        AUTORESPONDER = "autoresponder", _("Autoresponder")

    feature = models.CharField(_("switches on"), choices=Feature, blank=True)
    billing = models.CharField(_("billing"), choices=Billing)
    units = models.PositiveIntegerField(_("units"), default=0, help_text=_("0 for an extra, which is not a package."))
    valid_days = models.PositiveSmallIntegerField(
        _("days of validity"), null=True, blank=True, help_text=_("Left empty, a package lasts to the month's end.")
    )
    ends_with_month = models.BooleanField(_("once switched off, it lasts to the month's end"), default=False)
    switches_monthly = models.BooleanField(_("can be switched on or off once a month"), default=False)

    class Meta:
        verbose_name = _("package or extra")
        verbose_name_plural = _("packages and extras")
        ordering = ["id"]

    def clean(self) -> None:
        if self.units and not (self.service and self.destination_id):
            raise ValidationError(_("A package needs a service and a destination."))
        if self.valid_days and self.is_recurring:
            raise ValidationError({"valid_days": _("A monthly package lasts to the month's end.")})

    @property
    def is_prepaid(self) -> bool:
        return self.billing in (self.Billing.PROFORMA, self.Billing.TOP_UP)

    @property
    def is_recurring(self) -> bool:
        return self.billing in (self.Billing.MONTHLY, self.Billing.BY_DAYS, self.Billing.AHEAD)


class ProductPrice(Layered):
    """A product is on offer wherever it has a price."""

    product = models.ForeignKey(Product, models.CASCADE, related_name="+", verbose_name=_("package or extra"))
    amount = money_field(
        _("net price"),
        null=True,
        blank=True,
        validators=[MinValueValidator(0)],
        help_text=_("Leave empty to withdraw it."),
    )

    class Meta:
        verbose_name = _("price of a package or extra")
        verbose_name_plural = _("prices of packages and extras")
        constraints = [
            *Layered.Meta.constraints,
            models.UniqueConstraint(
                fields=["offer", "plan", "contract", "product", "valid_from"],
                nulls_distinct=False,
                name="product_price_once",
            ),
        ]

    def __str__(self) -> str:
        return str(self.product)


class Order(CustomerOwned):
    class Status(models.TextChoices):
        AWAITING_PAYMENT = "awaiting_payment", pgettext_lazy("order", "Awaiting payment")
        ACTIVE = "active", pgettext_lazy("order", "Fulfilled")
        ENDED = "ended", pgettext_lazy("order", "Switched off")
        CANCELLED = "cancelled", pgettext_lazy("order", "Cancelled")

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="orders", verbose_name=_("contract"))
    product = models.ForeignKey(Product, models.PROTECT, related_name="+", verbose_name=_("package or extra"))
    key = models.TextField()
    net = money_field(_("net price"))  # When it was ordered. A recurring one follows the price list.
    status = models.CharField(_("status"), choices=Status)
    proforma = models.OneToOneField(
        Document, models.PROTECT, null=True, related_name="order", verbose_name=_("pro-forma")
    )
    starts_on = models.DateField(_("first day"), null=True)
    ends_on = models.DateField(_("last day"), null=True)
    switched_day = models.DateField(default=timezone.localdate)  # The day of its latest switching on or off.
    created_at = models.DateTimeField(_("created"), default=timezone.now)

    class Meta:
        verbose_name = pgettext_lazy("noun", "order")
        verbose_name_plural = _("orders")
        constraints = [models.UniqueConstraint(fields=["customer", "key"], name="order_once")]

    def __str__(self) -> str:
        return f"{self.customer}: {self.product}"


class Package(CustomerOwned, Coverage):
    """Units that were granted. What is left of them is its account's balance."""

    product = models.ForeignKey(Product, models.PROTECT, related_name="+", verbose_name=_("package or extra"))
    key = models.TextField()
    account = models.OneToOneField(Account, models.PROTECT, related_name="package")
    units = models.PositiveIntegerField(_("units"))
    last_day = models.DateField(_("last day"))
    is_extendable = models.BooleanField()  # It is valid for a number of days, not for a month.
    awaits = models.TextField(blank=True)  # While it is withheld: the key of the invoice that must be paid.
    activated_at = models.DateTimeField(_("activated"), null=True)

    class Meta:
        verbose_name = _("customer's package")
        verbose_name_plural = _("customers' packages")
        indexes = [models.Index(fields=["customer", "last_day"], name="package_by_end")]
        constraints = [
            models.UniqueConstraint(fields=["customer", "key"], name="package_once"),
            models.CheckConstraint(condition=Q(units__gt=0), name="package_has_units"),
        ]

    def __str__(self) -> str:
        return str(self.product)


class Gauge(CustomerOwned):
    """Watches a pool of packages, or an allowance, for the usage emails. Each activation arms it anew."""

    pool = models.CharField()
    key = models.TextField()  # Of what armed it.
    account_ids = ArrayField(models.BigIntegerField())
    base = amount_field("base")
    start = amount_field("start")  # What its accounts held then.
    last_day = models.DateField()
    reported = models.PositiveSmallIntegerField(default=0)  # The highest threshold that has been emailed.

    class Meta:
        constraints = [models.UniqueConstraint(fields=["customer", "pool"], name="gauge_once")]

    def __str__(self) -> str:
        return self.pool
