"""Reading what has been invoiced for a contract's months."""

import dataclasses
import re
from datetime import date

from django.db.models import CharField, Exists, OuterRef, Q, QuerySet, Value
from django.db.models.functions import Cast, Concat
from django.utils import translation
from django.utils.translation import gettext as _

from billing.contracts.models import Contract
from billing.dates import Span
from billing.invoices import corrections, reissuing
from billing.invoices.lines import InvoiceLine, LineKind
from billing.invoices.models import Document
from billing.offers.models import Promotion
from billing.offers.products import Product

AFTER = "month"  # The key of the invoice that follows a month starts with this,
AHEAD = "ahead"  # and that of the invoice for its packages with this.


def month_key(contract: Contract, period: date) -> str:
    """Return the key of the invoice that closes a contract's month."""
    return f"{AFTER}:{contract.id}:{period}"


def invoices_of(contract: Contract, series: str) -> dict[date, Document]:
    """Return the contract's invoices of one series, `AFTER` or `AHEAD`, by month. Some may have been replaced."""
    prefix = f"{series}:{contract.id}:"
    documents = Document.objects.of(contract.customer_id).filter(key__startswith=prefix).order_by("id")
    return {date.fromisoformat(document.key.removeprefix(prefix)): document for document in documents}


def cause_of(invoice: Document) -> tuple[str, int, date] | None:
    """Return the series, the contract's id and the month that an invoice bills, or None if it bills no month."""
    series, *rest = reissuing.first_invoice(invoice).key.split(":")
    return (series, int(rest[0]), date.fromisoformat(rest[1])) if series in (AFTER, AHEAD) else None


def misaddressed() -> QuerySet[Document]:
    """Find the invoices that were corrected to zero for a wrong NIP, and have not been issued anew."""
    own_key = Concat(Value(reissuing.KEY_PREFIX), Cast(OuterRef("id"), CharField()))
    is_replaced = Exists(Document.unscoped.filter(customer=OuterRef("customer"), key=own_key))
    return Document.unscoped.filter(~is_replaced, followers__is_for_wrong_buyer=True).distinct().order_by("id")


def lines_of(contract: Contract, invoice: Document) -> list[InvoiceLine]:
    """Return a month's invoice's lines as they stand, each with its `full_net`.

    A line of release 0.1.0 gets the kind and source that its description shows. If that shows none, because its
    product has been renamed, it stays without.
    """
    lines = reissuing.with_full_net(invoice, corrections.current_lines(invoice))
    if all(line.kind for line in lines) or not (invoice.period_from and invoice.period_to):
        return lines
    days = Span(invoice.period_from, invoice.period_to)
    key = reissuing.first_invoice(invoice).key
    with translation.override(invoice.language):
        names = _subjects_by_name(contract, key)
    return [line if line.kind else _recognised(line, names, days) for line in lines]


def _subjects_by_name(contract: Contract, key: str) -> list[tuple[str, LineKind, str]]:
    """List the patterns of the descriptions that the invoice with this key can have, with what each one bills."""
    own = f"contract:{contract.id}"
    names = [
        (re.escape(item.description), LineKind.ITEM, f"item:{item.id}")
        for item in contract.items.filter(billed_with=key)
    ]
    for imbalance in contract.imbalances.filter(billed_with=key):
        names.append(
            (rf".*{imbalance.period:%m\.%Y}.*\b{imbalance.rise}%.*", LineKind.RISE, f"imbalance:{imbalance.id}")
        )
    names.append((re.escape(_("Activation fee")), LineKind.ACTIVATION, own))
    names.append((re.escape(_("Monthly fee: %(plan)s") % {"plan": ""}) + ".*", LineKind.FEE, own))
    for promotion in Promotion.objects.filter(Q(contract=None) | Q(contract=contract), product=None):
        name = _("Promotion: %(name)s") % {"name": promotion}
        names.append((re.escape(name), LineKind.DISCOUNT, f"promotion:{promotion.id}"))
    if key.startswith(AHEAD):
        kind, products = LineKind.PLAN_PACKAGE, Product.objects.filter(billing=Product.Billing.AHEAD)
    else:
        kind, products = LineKind.EXTRA, Product.objects.filter(id__in=contract.orders.values("product"))
    names += [(re.escape(str(product)) + r"( \(\d+ .*\))?", kind, f"product:{product.id}") for product in products]
    return names


def _recognised(line: InvoiceLine, names: list[tuple[str, LineKind, str]], days: Span) -> InvoiceLine:
    if line.is_usage:
        late = re.search(r" \((\d\d)\.(\d{4})\)$", line.description)
        month = date(int(late[2]), int(late[1]), 1) if late else days.first.replace(day=1)
        return dataclasses.replace(line, kind=LineKind.USAGE, source=f"month:{month}")
    for pattern, kind, source in names:
        if re.fullmatch(pattern, line.description):
            is_by_time = kind in (LineKind.FEE, LineKind.PLAN_PACKAGE)
            return dataclasses.replace(line, kind=kind, source=source, days=days if is_by_time else None)
    return line
