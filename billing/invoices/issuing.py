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
from billing.invoices.lines import InvoiceLine, totals_of
from billing.invoices.models import Document, Filing, Receivable
from billing.invoices.references import DEMO_PREFIXES, PREFIXES, number_of
from billing.ledger.postings import lock_books
from panel import money, sql
from panel.errors import Refusal


def due_in(days: int) -> date:
    return working_day_from(timezone.localdate() + timedelta(days=days))


def buyer_details(customer: Customer) -> dict[str, str]:
    return {"name": customer.name, "nip": customer.nip, "address": customer.address}


def check_operator() -> Operator:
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
    """The same key returns the document that it made before. The lines must be in the customer's language."""
    lock_books(customer.id)
    if earlier := Document.objects.of(customer).filter(key=key).first():
        return earlier
    operator = check_operator()
    today = timezone.localdate()
    totals = totals_of(lines)
    prefix = (DEMO_PREFIXES if customer.is_demo else PREFIXES)[kind]
    sequence = sql.value(
        """INSERT INTO invoices_series (prefix, year, last) VALUES (%s, %s, 1)
           ON CONFLICT (prefix, year) DO UPDATE SET last = invoices_series.last + 1 RETURNING last""",
        [prefix, today.year],
    )
    document = Document.objects.create(
        customer=customer,
        kind=kind,
        number=number_of(prefix, today.year, sequence),
        key=key,
        language=customer.language,
        seller={name: getattr(operator, name) for name in ("name", "nip", "address", "bank_account", "bank_name")},
        issued_on=today,
        period_from=period and period.first,
        period_to=period and period.last,
        due=due,
        stored_lines=[line.stored() for line in lines],
        net=totals.net,
        vat=totals.vat,
        gross=totals.gross,
        **{"sold_on": period.last if period else today, "buyer": buyer_details(customer)} | fields,
    )
    unpaid = money.ZERO if document.paid_ahead else max(document.gross, money.ZERO)
    paid_on = document.sold_on if document.paid_ahead else None
    Receivable.objects.create(customer=customer, document=document, unpaid=unpaid, paid_on=paid_on)
    if use_credit:
        receivables.pay_from_credit(document, today)
    if goes_to_ksef(document):  # Its email waits for the KSeF number.
        Filing.objects.create(customer=customer, document=document)
    elif use_credit:
        announce(document, operator)
    return document


def goes_to_ksef(document: Document) -> bool:
    return bool(settings.CONFIG.ksef and document.is_invoice and not document.customer.is_demo)


def announce(document: Document, operator: Operator | None = None) -> None:
    context = {"document": document, "operator": operator}
    pdf = f"billing.invoices.pdf.attachment:{document.id}"
    notify(document.customer, Permission.BILLING, "document", context, f"document:{document.id}", pdf)
