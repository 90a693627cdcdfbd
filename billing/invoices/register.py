"""The sales register, for the operator's accountant."""

from datetime import date
from typing import Any

from django.http import HttpResponseBase
from django.utils.translation import gettext as _

from billing.dates import month_of
from billing.invoices.lines import totals_by_rate
from billing.invoices.models import Document
from panel import money
from panel.tables.export import download


def sales_register(month: date) -> HttpResponseBase:
    """One row for each VAT rate of each invoice and correction issued in the month."""
    documents = Document.unscoped.filter(
        kind__in=[Document.Kind.VAT, Document.Kind.CORRECTION], issued_on__range=month_of(month)
    )
    headings = [_("Number"), _("Kind"), _("Date of issue"), _("Date of sale"), _("Due date"), _("Buyer"), "NIP"]
    headings += [_("Address"), _("Corrects"), _("VAT rate"), _("Net"), "VAT", _("Gross")]
    rows: list[list[Any]] = [
        [
            *(each.number, each.get_kind_display(), each.issued_on, each.sold_on, each.due),
            *(each.buyer["name"], each.buyer["nip"], " ".join(each.buyer["address"].split())),
            each.refers_to.number if each.refers_to and each.kind == Document.Kind.CORRECTION else "",
            *(percent, *totals, totals.gross),
        ]
        for each in documents.select_related("refers_to").order_by("-kind", "number")
        for percent, totals in totals_by_rate(each.lines).items()
    ]
    sums = [sum((row[column] for row in rows), money.ZERO) for column in (-3, -2, -1)]
    return download(
        _("sales-register") + f"-{month:%Y-%m}", "xlsx", headings, [*rows, [_("Total"), *[""] * 9, *sums]], len(rows)
    )
