"""The books. Entries are the truth; an account's two figures are their sums, kept for speed."""

from decimal import Decimal

from django.db import models
from django.db.models import F, Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from accounts.models import Customer
from accounts.tenancy import CustomerOwned
from billing.offers.models import Destination
from billing.offers.rating import Service
from panel import money
from panel.fields import amount_field


class Account(CustomerOwned):
    """One balance of a customer: money, a month's use in arrears, a package's units, or credit.

    `available` can be spent. `reserved` is set aside for messages that have been accepted but have not left. Only
    `postings` changes them.
    """

    class Kind(models.TextChoices):
        """What an account counts. Money and usage are net PLN, credit is gross PLN, and a package is units."""

        MONEY = "money", _("Money balance")
        # Starts each month at zero and goes below it. The month's invoice is made from it.
        USAGE = "usage", _("Use billed in arrears")
        PACKAGE = "package", _("Package units")
        CREDIT = "credit", _("Overpayment, gross")  # Every payment passes through it on its way to a document.

    kind = models.CharField(_("kind"), choices=Kind)
    period = models.DateField(_("month"), null=True, blank=True)
    available = amount_field(_("available"), default=Decimal(0))
    reserved = amount_field(_("reserved"), default=Decimal(0))

    class Meta:
        verbose_name = _("balance")
        verbose_name_plural = _("balances")
        constraints = [
            models.UniqueConstraint(
                fields=["customer", "kind", "period"],
                nulls_distinct=False,
                condition=~Q(kind="package"),
                name="account_once",
            ),
            models.CheckConstraint(condition=Q(reserved__gte=0), name="account_reserved_not_negative"),
        ]

    def __str__(self) -> str:
        return f"{self.customer}: {self.get_kind_display()}" + (f" {self.period:%Y-%m}" if self.period else "")


class Entry(CustomerOwned):
    """One change of one account. The database refuses to alter or delete it."""

    class Kind(models.TextChoices):
        """Why the account changed."""

        OPENING = "opening", _("Opening balance")
        ADJUSTMENT = "adjustment", _("Adjustment")
        TOP_UP = "top_up", _("Top-up")
        GRANT = "grant", _("Package activated")
        LAPSE = "lapse", _("Package lapsed")
        PAYMENT = "payment", _("Payment")
        REVERSAL = "reversal", _("Payment reversed")
        ALLOCATION = "allocation", _("Set against a document")
        CORRECTION = "correction", _("Correction")
        REFUND = "refund", _("Refund")
        RESERVE = "reserve", _("Reservation")
        SETTLE = "settle", _("Messages sent")
        RELEASE = "release", _("Reservation released")

    customer = models.ForeignKey(Customer, models.PROTECT, "+", db_constraint=False, verbose_name=_("customer"))
    account = models.ForeignKey(Account, models.PROTECT, "entries", db_index=False, verbose_name=_("balance"))
    kind = models.CharField(_("kind"), choices=Kind)
    key = models.TextField(_("key"))  # Names the cause, so that the same cause cannot be booked twice.
    available = amount_field(_("change of available"))
    reserved = amount_field(_("change of reserved"))
    note = models.TextField(_("note"), blank=True)
    created_at = models.DateTimeField(_("time"), default=timezone.now)

    class Meta:
        verbose_name = _("ledger entry")
        verbose_name_plural = _("ledger")
        constraints = [models.UniqueConstraint(fields=["account", "kind", "key"], name="entry_once")]

    def __str__(self) -> str:
        return f"{self.label_for(self.kind, self.key)} {self.key}"

    @classmethod
    def label_for(cls, kind: str, key: str) -> str:
        """Name an entry for people. An adjustment is named after its cause, with which its key starts."""
        causes = {
            "partner": _("Partner's commission"),
            "complaint": _("Refund after a complaint"),
            "units": _("Units given back"),
        }
        cause = causes.get(key.partition(":")[0]) if kind == cls.Kind.ADJUSTMENT else None
        return str(cause or cls.Kind(kind).label)


class Charge(CustomerOwned):
    """The messages of one send that share a price, which was fixed when they were reserved.

    Each of its `count` messages ends once: it is `settled` when the carrier accepts it, or `released` if it never
    leaves. The rest are still reserved.
    """

    # Keys that every single message would lock have no database constraint. Django still protects them.
    customer = models.ForeignKey(Customer, models.PROTECT, "+", db_constraint=False, db_index=False)
    contract = models.ForeignKey(
        "contracts.Contract", models.PROTECT, related_name="charges", db_index=False, db_constraint=False
    )
    send_id = models.BigIntegerField(db_index=True)  # No foreign key: billing does not know messaging.
    period = models.DateField()
    service = models.CharField(choices=Service)
    destination = models.ForeignKey(Destination, models.PROTECT, related_name="+", db_index=False, db_constraint=False)
    network = models.CharField(blank=True)
    parts = models.PositiveSmallIntegerField()
    express = models.BooleanField()
    rate = amount_field(_("net price of a part"))
    cost = amount_field(_("net cost of a message"))
    units = models.PositiveSmallIntegerField()  # Package units for a message. Its cost is for what they leave.
    paid_parts = models.PositiveSmallIntegerField()
    draws = models.JSONField()  # What one message takes from each account: {account id: amount}.
    count = models.PositiveIntegerField()
    settled = models.PositiveIntegerField(default=0)
    released = models.PositiveIntegerField(default=0)

    class Meta:
        verbose_name = _("charge for messages")
        verbose_name_plural = _("charges for messages")
        indexes = [models.Index(fields=["customer", "period"], name="charge_by_period")]
        constraints = [
            models.CheckConstraint(condition=Q(count__gte=F("settled") + F("released")), name="charge_ends_once")
        ]

    def __str__(self) -> str:
        return f"{self.count} × {money.display_rate(self.cost)}"
