"""Extra lines that wait for a contract's next invoice."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from django.db.models import F
from django.utils import timezone

from billing.contracts.catalogue import included_in
from billing.contracts.models import Contract, Item
from billing.dates import month_of
from billing.invoices import corrections
from billing.invoices.lines import InvoiceLine, LineKind
from billing.invoices.models import Document
from billing.ledger import postings
from billing.ledger.models import Entry
from panel import money


def take_items(
    contract: Contract, period: date, lines: Sequence[InvoiceLine], key: str | None, on_package: bool = False
) -> list[InvoiceLine]:
    """Return `item_lines`. With the invoice's key, also mark them as billed."""
    taken = item_lines(contract, period, lines, on_package)
    if key:
        mark_billed(contract, taken, key)
    return taken


def item_lines(
    contract: Contract, period: date, lines: Sequence[InvoiceLine], on_package: bool = False
) -> list[InvoiceLine]:
    """Return the waiting extra lines to add to an invoice that has `lines` so far.

    A refund never makes an invoice negative: what does not fit waits for the next. A refund of 50.00 takes 30.00 off an
    invoice for 30.00, and 20.00 waits.
    """
    waiting = contract.items.filter(billed_with="", on_package=on_package, period__lte=month_of(period).last)
    room = sum((line.net for line in lines), money.ZERO)
    taken = []
    for item in sorted(waiting, key=lambda item: (item.net < 0, item.id)):  # Charges first: they make room for refunds.
        net = max(item.net, -room)
        if not net and item.net:
            continue
        room += net
        taken.append(InvoiceLine.of(item.description, net, kind=LineKind.ITEM, source=f"item:{item.id}"))
    return taken


def item_of(contract: Contract, line: InvoiceLine) -> Item:
    """Return the item that a line of the kind ITEM bills."""
    return contract.items.get(id=str(line.source).removeprefix("item:"))


def mark_billed(contract: Contract, lines: Sequence[InvoiceLine], key: str) -> None:
    """Mark the items among an invoice's lines as billed. What did not fit of a refund becomes a new item."""
    for line in lines:
        if line.kind != LineKind.ITEM:
            continue
        item = item_of(contract, line)
        Item.unscoped.filter(id=item.id).update(billed_with=key, net=line.net)
        if line.net != item.net:
            item.pk = None
            item.net -= line.net
            item.key = f"{item.key}+"
            item.save(force_insert=True)


def refund(contract: Contract, net: Decimal, description: str, key: str) -> None:
    """Give a net amount back to the customer.

    It goes to a prepaid balance, or comes off the next monthly package, or else off the month's invoice. Those with one
    description make one line. The caller holds the books lock, and gives each only once.
    """
    if contract.terms().prepaid:
        postings.adjust(contract.customer_id, net, Entry.Kind.ADJUSTMENT, key, description)
        return
    if contract.items.filter(billed_with="", description=description).update(net=F("net") - net):
        return
    on_package = bool(included_in(contract, timezone.localdate()))
    Item.objects.create(
        customer_id=contract.customer_id,
        contract=contract,
        key=key,
        description=description,
        net=-net,
        on_package=on_package,
    )


def refund_by_correction(item: Item) -> None:
    """Give a refund that has no further invoice to go on, by reducing the latest invoices instead."""
    left = -item.net
    for invoice in Document.objects.of(item.customer_id).filter(kind=Document.Kind.VAT).order_by("-id"):
        lines = corrections.current_lines(invoice)
        if part := min(left, sum(line.net for line in lines)):
            # A line of its own, so that it stays if the other lines are worked out again.
            line = InvoiceLine.of(
                item.description, -part, vat_percent=lines[0].vat_percent, kind=LineKind.ITEM, source=f"item:{item.id}"
            )
            corrections.restate(invoice, [*lines, line], item.description, f"item:{item.id}:{invoice.id}")
            left -= part
    Item.unscoped.filter(id=item.id).update(billed_with=f"item:{item.id}")
