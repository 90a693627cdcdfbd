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
    """Answer with a spreadsheet that has a row for each VAT rate of each invoice and correction of a month."""
    documents = Document.unscoped.filter(
        kind__in=[Document.Kind.VAT, Document.Kind.CORRECTION], issued_on__range=month_of(month)
    )
    headings = [_("Number"), _("Kind"), _("Date of issue"), _("Date of sale"), _("Due date"), _("Buyer"), "NIP"]
    headings += [_("Address"), _("Corrects"), _("VAT rate"), _("Net"), "VAT", _("Gross")]
    rows: list[list[Any]] = []
    net = money.ZERO
    vat = money.ZERO
    for document in documents.select_related("refers_to").order_by("-kind", "number"):
        is_correction = document.kind == Document.Kind.CORRECTION
        details = [
            document.number,
            document.get_kind_display(),
            document.issued_on,
            document.sold_on,
            document.due,
            document.buyer["name"],
            document.buyer["nip"],
            " ".join(document.buyer["address"].split()),
            document.refers_to.number if document.refers_to and is_correction else "",
        ]
        for percent, totals in totals_by_rate(document.lines).items():
            rows.append([*details, percent, totals.net, totals.vat, totals.gross])
            net += totals.net
            vat += totals.vat
    total_row = [_("Total"), *[""] * 9, net, vat, net + vat]
    return download(_("sales-register") + f"-{month:%Y-%m}", "xlsx", headings, [*rows, total_row], len(rows))
