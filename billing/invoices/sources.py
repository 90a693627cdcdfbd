"""Where a customer's money came from, and where each part of it is now.

A source is what brought credit: a payment, named as `payment:12`, or a document, named by its number. Each allocation
names the source whose money it moves. Those of version 0.1.0 name none, so their money is traced by a fixed rule.
"""

from collections import defaultdict
from decimal import Decimal

from billing.invoices.models import Allocation
from billing.ledger.models import Account, Entry
from panel import money

Holding = dict[str, Decimal]  # Gross amounts by their source, in the order in which they came.


def payment_source(payment_id: int | str) -> str:
    """Return the name of a payment as a source."""
    return f"payment:{payment_id}"


def source_of(entry: Entry) -> str:
    """Return the source whose money an entry brings to the credit, or takes back from it."""
    if entry.kind in (Entry.Kind.PAYMENT, Entry.Kind.REVERSAL):
        return payment_source(entry.key.partition(":")[0])  # The rest tells a second booking from the first.
    return entry.key


def draw(holding: Holding, amount: Decimal, first: str = "", newest_first: bool = False) -> Holding:
    """Choose the money that makes up an amount: that of the source `first`, and then the oldest or the newest."""
    order = list(reversed(holding) if newest_first else holding)
    chosen = {}
    for source in sorted(order, key=lambda source: source != first):
        if (part := min(amount, holding[source])) > 0:
            chosen[source] = part
            amount -= part
    return chosen


class Trail:
    """A customer's money by its source: as credit, on each document, and in each refund.

    It is worked out by going through the entries of their credit, so it is true of the moment when it was made.
    """

    def __init__(self, customer_id: int) -> None:
        self.credit: Holding = {}
        self.on_documents: dict[int, Holding] = defaultdict(dict)
        self.refunds: dict[str, Holding] = defaultdict(dict)
        allocations = {str(allocation.id): allocation for allocation in Allocation.objects.of(customer_id)}
        for entry in Entry.objects.of(customer_id).filter(account__kind=Account.Kind.CREDIT).order_by("id"):
            if entry.kind == Entry.Kind.ALLOCATION and entry.key in allocations:
                self._follow_allocation(allocations[entry.key])
            elif entry.kind == Entry.Kind.REFUND:
                self._follow_refund(entry)
            else:
                _add(self.credit, source_of(entry), entry.available)
            self._make_up_for_shortfalls()

    def refunded(self, source: str) -> Decimal:
        """Return how much of a source's money has been sent back to the customer."""
        return sum((refund.get(source, money.ZERO) for refund in self.refunds.values()), money.ZERO)

    def _follow_allocation(self, allocation: Allocation) -> None:
        paid = self.on_documents[allocation.document_id]
        if allocation.source:
            _move({allocation.source: allocation.amount}, self.credit, paid)
        elif allocation.amount > 0:
            _move(draw(self.credit, allocation.amount, first=allocation.cause), self.credit, paid)
        else:
            reversed_payment = allocation.cause.replace("reversal:", "payment:")
            _move(draw(paid, -allocation.amount, first=reversed_payment, newest_first=True), paid, self.credit)

    def _follow_refund(self, entry: Entry) -> None:
        """A refund sends the newest credit back. Undoing it, under its key and a suffix, returns the same money."""
        refund = self.refunds[entry.key.removesuffix(":undone")]
        if entry.available < 0:
            _move(draw(self.credit, -entry.available, newest_first=True), self.credit, refund)
        else:
            _move(dict(refund), refund, self.credit)

    def _make_up_for_shortfalls(self) -> None:
        """Where a reversed payment's money is still spent, let other credit take its place."""
        for source in [source for source, amount in self.credit.items() if amount < 0]:
            for place in (*self.refunds.values(), *self.on_documents.values()):
                missing = min(-self.credit.get(source, money.ZERO), place.get(source, money.ZERO))
                replacement = draw(self.credit, missing, newest_first=True)
                _move(replacement, self.credit, place)
                _move({source: sum(replacement.values(), money.ZERO)}, place, self.credit)


def _move(amounts: Holding, origin: Holding, target: Holding) -> None:
    for source, amount in amounts.items():
        _add(origin, source, -amount)
        _add(target, source, amount)


def _add(holding: Holding, source: str, amount: Decimal) -> None:
    holding[source] = holding.get(source, money.ZERO) + amount
    if not holding[source]:
        del holding[source]
