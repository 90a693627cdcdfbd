"""Issuing a document: its number, its copy of the details, its email, and any credit that pays it."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

from django.conf import settings
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.mail import notify
from accounts.models import Customer, Operator
from accounts.roles import Permission
from billing.dates import Span, working_day_from
from billing.invoices import receivables
from billing.invoices.due import AT_ISSUE
from billing.invoices.ksef.models import Filing
from billing.invoices.lines import InvoiceLine, totals_of
from billing.invoices.models import Document, Receivable, Series
from billing.invoices.references import DEMO_PREFIXES, PREFIXES, number_of
from billing.ledger.postings import lock_books
from panel import money
from panel.errors import Refusal


def due_in(days: int) -> date:
    """Return the due date so many days from today, moved on to a working day if need be."""
    return working_day_from(timezone.localdate() + timedelta(days=days))


def buyer_details(customer: Customer) -> dict[str, str]:
    """Return the customer's details as a document keeps them."""
    return {"name": customer.name, "nip": customer.nip, "address": customer.address}


def seller_details(operator: Operator) -> dict[str, str]:
    """Return the operator's details as a document keeps them."""
    return {name: getattr(operator, name) for name in ("name", "nip", "address", "bank_account", "bank_name")}


def check_operator() -> Operator:
    """Return the operator, or raise Refusal if details that every document needs are missing."""
    operator = Operator.get()
    if not operator.can_invoice:
        message = _("No document can be issued until the operator fills in its name, NIP, address and bank account.")
        raise Refusal("operator_details_missing", message, status=409)
    return operator


@transaction.atomic
def issue(
    customer: Customer,
    kind: Document.Kind,
    key: str,
    lines: Sequence[InvoiceLine],
    due: date,
    *,
    period: Span | None = None,
    use_credit: bool = True,
    **fields: Any,
) -> Document:
    """Issue a document: number it, pay it from any credit, and email it or queue it for KSeF.

    The same key returns the document that it made before. The lines must be in the customer's language. `fields` are
    further fields of `Document`. Without `use_credit`, paying from credit and the email are left to the caller.
    """
    lock_books(customer.id)
    if earlier := Document.objects.of(customer).filter(key=key).first():
        return earlier
    operator = check_operator()
    if kind == Document.Kind.CORRECTION:
        _check_not_void(fields.get("refers_to"))
    today = timezone.localdate()
    totals = totals_of(lines)
    prefix = (DEMO_PREFIXES if customer.is_demo else PREFIXES)[kind]
    sequence = _next_in_series(prefix, today.year)
    fields.setdefault("sold_on", period.last if period else today)
    fields.setdefault("buyer", buyer_details(customer))
    document = Document.objects.create(
        customer=customer,
        kind=kind,
        number=number_of(prefix, today.year, sequence),
        key=key,
        language=customer.language,
        seller=seller_details(operator),
        issued_on=today,
        period_from=period and period.first,
        period_to=period and period.last,
        due=due,
        stored_lines=[line.stored() for line in lines],
        net=totals.net,
        vat=totals.vat,
        gross=totals.gross,
        **fields,
    )
    unpaid = money.ZERO if document.paid_ahead else max(document.gross, money.ZERO)
    paid_on = document.sold_on if document.paid_ahead else None
    Receivable.objects.create(customer=customer, document=document, unpaid=unpaid, paid_on=paid_on)
    if goes_to_ksef(document):
        Filing.objects.create(customer=customer, document=document)
    if use_credit:
        receivables.pay_from_credit(document, today, AT_ISSUE)
        announce(document, operator)
    return document


def _check_not_void(invoice: Document | None) -> None:
    if invoice and Filing.unscoped.filter(document=invoice, status=Filing.Status.VOID).exists():
        raise Refusal("not_correctable", _("This invoice is void, so it cannot be corrected. Issue it anew."))


def _next_in_series(prefix: str, year: int) -> int:
    """Take the next number of a series. Its row stays locked until the commit, so no number is skipped or repeated."""
    series, _created = Series.objects.select_for_update().get_or_create(prefix=prefix, year=year, defaults={"last": 0})
    series.last += 1
    series.save(update_fields=["last"])
    return series.last


def goes_to_ksef(document: Document) -> bool:
    """Tell whether KSeF is set up and takes this document: an invoice or a correction, unless it is a demo's."""
    return bool(settings.CONFIG.ksef and document.is_invoice and not document.customer.is_demo)


def announce(document: Document, operator: Operator | None = None) -> None:
    """Email a document, with its PDF, to the customer's users who handle billing, unless it is withheld."""
    if document.is_withheld:
        return
    context = {"document": document, "operator": operator}
    pdf = f"billing.invoices.pdf.attachment:{document.id}"
    notify(document.customer, Permission.BILLING, "document", context, f"document:{document.id}", pdf)


def hand_to_buyer(filing: Filing) -> None:
    """Stop withholding an invoice, and email it."""
    if not filing.is_announced:
        filing.store(is_announced=True, announced_on=timezone.localdate())
        announce(filing.document)
