"""The sales register, for the operator's accountant, with the fields of JPK_V7M(3)."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponseBase
from django.utils.translation import gettext as _

from billing.dates import month_of
from billing.invoices.ksef.fa3 import field_of_rate
from billing.invoices.ksef.models import Filing
from billing.invoices.lines import totals_by_rate
from billing.invoices.models import Document
from billing.invoices.references import DEMO_PREFIXES
from panel import money
from panel.tables.export import download

# For each of FA(3)'s groups of rates, JPK's fields for the net sum and for its VAT.
_AMOUNT_FIELDS = {"8": ["K_11"], "6_1": ["K_13"], "3": ["K_15", "K_16"], "2": ["K_17", "K_18"], "1": ["K_19", "K_20"]}
JPK_FIELDS = [
    *("LpSprzedazy", "KodKrajuNadaniaTIN", "NrKontrahenta", "NazwaKontrahenta"),
    *("DowodSprzedazy", "DataWystawienia", "DataSprzedazy", "NrKSeF", "OFF", "BFK", "DI"),
    *(name for names in _AMOUNT_FIELDS.values() for name in names),
    *("LiczbaWierszySprzedazy", "PodatekNalezny"),
]


def sales_register(month: date) -> HttpResponseBase:
    """Answer with a spreadsheet that has a row for each VAT rate of each invoice and correction of a month.

    JPK has one row for a document, so its fields are in the document's first row. Its control sums are in the last row.
    """
    headings = [_("Number"), _("Kind"), _("Date of issue"), _("Date of sale"), _("Due date"), _("Buyer"), "NIP"]
    headings += [_("Address"), _("Corrects"), *JPK_FIELDS, _("VAT rate"), _("Net"), "VAT", _("Gross")]
    documents = list(_sales_in(month))
    rows: list[list[Any]] = []
    for position, document in enumerate(documents, 1):
        jpk = _jpk_row(position, document)
        for percent, totals in totals_by_rate(document.lines).items():
            rows.append([*_details(document), *map(jpk.get, JPK_FIELDS), percent, totals.net, totals.vat, totals.gross])
            jpk = {}
    net = sum((document.net for document in documents), money.ZERO)
    vat = sum((document.vat for document in documents), money.ZERO)
    control = {"LiczbaWierszySprzedazy": len(documents), "PodatekNalezny": vat}
    total_row = [_("Total"), *[""] * 8, *map(control.get, JPK_FIELDS), "", net, vat, net + vat]
    return download(_("sales-register") + f"-{month:%Y-%m}", "xlsx", headings, [*rows, total_row], len(rows))


def _sales_in(month: date) -> QuerySet[Document]:
    """Find a month's invoices and corrections, without the demo's and the void ones."""
    return (
        Document.unscoped.filter(kind__in=[Document.Kind.VAT, Document.Kind.CORRECTION])
        .filter(issued_on__range=month_of(month))
        .exclude(number__regex=f"^({'|'.join(DEMO_PREFIXES.values())})/")
        .exclude(filing__status=Filing.Status.VOID)
        .select_related("refers_to", "filing")
        .defer("filing__xml", "filing__receipt")
        .order_by("-kind", "number")
    )


def _details(document: Document) -> list[Any]:
    is_correction = document.kind == Document.Kind.CORRECTION
    return [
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


def _jpk_row(position: int, document: Document) -> dict[str, Any]:
    """Return the fields of a document's `SprzedazWiersz`. A correction has its differences, with their signs."""
    amounts: dict[str, Decimal] = defaultdict(Decimal)
    for percent, totals in totals_by_rate(document.lines).items():
        for name, amount in zip(_AMOUNT_FIELDS[field_of_rate(percent)], (totals.net, totals.vat), strict=False):
            amounts[name] += amount
    return {
        "LpSprzedazy": position,
        "KodKrajuNadaniaTIN": "PL",
        "NrKontrahenta": document.buyer["nip"] or "BRAK",
        "NazwaKontrahenta": document.buyer["name"],
        "DowodSprzedazy": document.number,
        "DataWystawienia": document.issued_on,
        "DataSprzedazy": None if document.sold_on == document.issued_on else document.sold_on,
        **_ksef_field(document),
        **amounts,
    }


def _ksef_field(document: Document) -> dict[str, Any]:
    """Return the KSeF number, or else the one mark that says why there is none today."""
    filing = getattr(document, "filing", None)
    if filing is None:
        return {"BFK": 1}
    if filing.number:
        return {"NrKSeF": filing.number}
    return {"OFF" if filing.is_from_failure else "DI": 1}
