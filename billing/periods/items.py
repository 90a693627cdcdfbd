"""Extra lines that wait for a contract's next invoice."""

from collections.abc import Sequence
from datetime import date

from billing.contracts.models import Contract
from billing.dates import month_of
from billing.invoices.lines import Line
from billing.periods.models import Item
from panel import money


def take_items(
    contract: Contract, period: date, lines: Sequence[Line], key: str | None, on_package: bool = False
) -> list[Line]:
    """The lines to add to an invoice. With its key they are marked as billed; without, this only previews.

    A refund never makes an invoice negative: what does not fit waits for the next.
    """
    waiting = contract.items.filter(billed_with="", on_package=on_package, period__lte=month_of(period).last)
    room, taken = sum((line.net for line in lines), money.ZERO), []
    for item in sorted(waiting, key=lambda item: (item.net < 0, item.id)):
        net = max(item.net, -room)
        if not net and item.net:
            continue
        room += net
        taken.append(Line.of(item.description, net))
        if key:
            Item.unscoped.filter(id=item.id).update(billed_with=key, net=net)
            if net != item.net:
                item.pk, item.net, item.key = None, item.net - net, f"{item.key}+"
                item.save(force_insert=True)
    return taken
