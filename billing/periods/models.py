"""The record of which months are closed, and of the messages that left after their month was."""

from decimal import Decimal

from django.db import models
from django.utils import timezone

from accounts.tenancy import CustomerOwned
from billing.contracts.models import Contract
from billing.invoices.models import Document
from billing.ledger.models import Charge
from panel.fields import amount_field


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
