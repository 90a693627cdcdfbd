from decimal import Decimal

from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from accounts.tenancy import CustomerOwned
from billing.contracts.models import Contract
from billing.invoices.models import Document
from billing.ledger.models import Charge
from billing.ledger.postings import current_period
from panel.fields import amount_field, money_field


class Closing(CustomerOwned):
    """A contract's month is closed once, with an invoice unless there is nothing to bill."""

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="closings")
    period = models.DateField()
    document = models.OneToOneField(Document, models.PROTECT, null=True, related_name="closing")
    covered = amount_field("covered")  # The cost of the messages listed with it that an allowance paid for.
    allowance_left = amount_field("allowance left", default=Decimal(0))  # For its messages that leave late.
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["contract", "period"], name="closing_once")]

    def __str__(self) -> str:
        return f"{self.period:%Y-%m}"


class Straggler(CustomerOwned):
    """Which of a charge's messages a closing billed, where some were still queued when their own month closed."""

    closing = models.ForeignKey(Closing, models.PROTECT, related_name="stragglers")
    charge = models.ForeignKey(Charge, models.PROTECT, related_name="+")
    after = models.PositiveIntegerField()  # In the order in which they left: those after this many,
    upto = models.PositiveIntegerField()  # up to this many.
    is_open = models.BooleanField()  # More may leave, for a later closing to bill.

    def __str__(self) -> str:
        return f"{self.after}–{self.upto} of charge {self.charge_id}"


class Item(CustomerOwned):
    """A line for a coming invoice: a charge by agreement, or with a negative amount a refund."""

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="items", verbose_name=_("contract"))
    key = models.TextField(editable=False)
    description = models.CharField(_("description"), max_length=250)
    net = money_field(_("net amount"), help_text=_("A negative amount is a refund."))
    period = models.DateField(_("not before the invoice for"), default=current_period)
    on_package = models.BooleanField(_("on the invoice for the monthly package"), default=False)
    billed_with = models.TextField(blank=True, editable=False)  # The key of the invoice.

    class Meta:
        verbose_name = _("extra invoice line")
        verbose_name_plural = _("extra invoice lines")
        constraints = [models.UniqueConstraint(fields=["customer", "key"], name="item_once")]

    def __str__(self) -> str:
        return self.description
