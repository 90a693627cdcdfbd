"""The cases in which one network took too large a share, and the refunds that follow."""

from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from accounts.tenancy import CustomerOwned
from billing.contracts.models import Contract
from billing.offers.directions import Network
from billing.packages.models import Package
from panel import money
from panel.fields import money_field


class Imbalance(CustomerOwned):
    """One network took too large a share of a customer's SMS, in a month or from a package."""

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="imbalances", verbose_name=_("contract"))
    period = models.DateField(_("month"), null=True)
    package = models.ForeignKey(Package, models.PROTECT, "+", null=True, verbose_name=_("package"))
    network = models.CharField(_("network"), choices=Network)
    messages = models.PositiveIntegerField(_("to that network"))
    total = models.PositiveIntegerField(_("in all"))
    is_handled = models.BooleanField(_("dealt with"), default=False)
    rise = models.PositiveSmallIntegerField(_("rise of the month's rates, in percent"), default=0)
    billed_with = models.TextField(blank=True)  # The key of the invoice that has the rise.
    rates_changed_on = models.DateField(_("rates changed on"), null=True)
    created_at = models.DateTimeField(_("created"), default=timezone.now)

    class Meta:
        verbose_name = _("network share")
        verbose_name_plural = _("network shares")
        constraints = [
            models.UniqueConstraint(
                fields=["contract", "period", "package"], nulls_distinct=False, name="imbalance_once"
            )
        ]

    def __str__(self) -> str:
        return f"{self.customer}: {self.get_network_display()} {self.percent}%"

    @property
    def percent(self) -> int:
        """The network's share of the messages, rounded down."""
        return 100 * self.messages // self.total


class Refund(CustomerOwned):
    """Unused money that is going back to the customer after a change of rates."""

    imbalance = models.OneToOneField(Imbalance, models.PROTECT, related_name="refund")
    net = money_field(_("net"))
    gross = money_field(_("to transfer"))
    bank_account = models.CharField(
        _("bank account"), blank=True, help_text=_("The one that paid last, if a statement named it.")
    )
    is_paid_out = models.BooleanField(_("paid out"), default=False)
    created_at = models.DateTimeField(_("created"), default=timezone.now)

    class Meta:
        verbose_name = _("refund")
        verbose_name_plural = _("refunds")

    def __str__(self) -> str:
        return f"{self.customer}: {money.display_sum(self.gross)}"
