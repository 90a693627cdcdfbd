"""Whatever a customer can order: packages, top-ups and extras. One mechanism serves them all."""

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from accounts.tenancy import CustomerOwned
from billing.contracts.models import Contract
from billing.invoices.models import Document
from billing.ledger.models import Account
from billing.offers.products import Coverage, Product
from panel.fields import amount_field, money_field


class Order(CustomerOwned):
    """A customer's order for a product. A recurring one is billed every month until it is switched off."""

    class Status(models.TextChoices):
        """Where an order stands. One that is paid in advance waits for payment, and some extras wait for staff."""

        AWAITING_PAYMENT = "awaiting_payment", pgettext_lazy("order", "Awaiting payment")
        AWAITING_START = "awaiting_start", pgettext_lazy("order", "To be carried out")
        ACTIVE = "active", pgettext_lazy("order", "Fulfilled")
        ENDED = "ended", pgettext_lazy("order", "Switched off")
        CANCELLED = "cancelled", pgettext_lazy("order", "Cancelled")

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="orders", verbose_name=_("contract"))
    product = models.ForeignKey(Product, models.PROTECT, related_name="+", verbose_name=_("package or extra"))
    key = models.TextField()
    net = money_field(_("net price"))  # As it was sold. A recurring one follows the price list.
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


class Extension(CustomerOwned):
    """Records that a new package moved an older one's last day, so that this can be undone."""

    package = models.ForeignKey(Package, models.PROTECT, related_name="extensions")
    extended = models.ForeignKey(Package, models.PROTECT, related_name="+")
    last_day_before = models.DateField()
    day = models.DateField()  # On which the new package was paid for.

    class Meta:
        constraints = [models.UniqueConstraint(fields=["package", "extended"], name="extension_once")]

    def __str__(self) -> str:
        return f"{self.package} → {self.extended}"


class Gauge(CustomerOwned):
    """Measures how much of a pool of packages, or of an allowance, is used, for the usage emails.

    Each activation of a package starts it afresh. `base` is the amount that counts as 100%.
    """

    pool = models.CharField()
    key = models.TextField()  # Of the package or the month that started it.
    account_ids = ArrayField(models.BigIntegerField())
    base = amount_field("base")
    start = amount_field("start")  # What its accounts held then.
    last_day = models.DateField()
    reported = models.PositiveSmallIntegerField(default=0)  # The highest threshold that has been emailed.

    class Meta:
        constraints = [models.UniqueConstraint(fields=["customer", "pool"], name="gauge_once")]

    def __str__(self) -> str:
        return self.pool
