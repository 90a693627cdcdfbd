"""Setting an invoice's lines against what they should be. Nothing here touches the database."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal

from billing.invoices.lines import InvoiceLine, LineKind
from panel import money

Subject = tuple[LineKind | None, str | None]  # A line's kind and source.


def net_of(lines: Iterable[InvoiceLine]) -> Decimal:
    """Sum up the net values of some lines."""
    return sum((line.net for line in lines), money.ZERO)


def nets_by_subject(lines: Iterable[InvoiceLine]) -> dict[Subject, Decimal]:
    """Sum some lines up by what they bill, and leave out what costs nothing."""
    nets: dict[Subject, Decimal] = defaultdict(Decimal)
    for line in lines:
        nets[line.kind, line.source] += line.net
    return {subject: net for subject, net in nets.items() if net}


def revised(
    invoiced: Sequence[InvoiceLine], right: Sequence[InvoiceLine], subjects: Iterable[Subject]
) -> list[InvoiceLine]:
    """Return an invoice's lines with those of some subjects put right. Each keeps its place, and new ones go last.

    The invoiced lines must have their `full_net`. What staff have lowered is never raised: a fee of 600.00 that should
    be 480.00 becomes 480.00 if they had made it 550.00, and stays if they had made it 300.00.
    """
    lines = list(invoiced)
    for subject in subjects:
        places = [index for index, line in enumerate(invoiced) if (line.kind, line.source) == subject]
        old = [invoiced[index] for index in places]
        new = [
            dataclasses.replace(line, vat_percent=invoiced[0].vat_percent, full_net=line.net)
            for line in right
            if (line.kind, line.source) == subject
        ]
        was_changed_by_staff = any(line.net != line.full_net for line in old)
        if net_of(old) == net_of(new) or (was_changed_by_staff and abs(net_of(old)) < abs(net_of(new))):
            continue
        for index in places:
            lines[index] = new.pop(0) if new else _zeroed(invoiced[index])
        lines += new
    return lines


def _zeroed(line: InvoiceLine) -> InvoiceLine:
    nothing = money.to_grosz(money.ZERO)
    return dataclasses.replace(line, quantity=Decimal(0), net=nothing, full_net=nothing, days=None)
