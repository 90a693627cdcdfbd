"""Moje konto: the balance, what is unpaid, and the coming invoice."""

from datetime import timedelta
from typing import Any

from django.db.models import F, Max, Sum
from django.db.models.functions import TruncDate
from django.http import HttpResponse
from django.shortcuts import render
from django.utils import timezone

from accounts.access import CustomerRequest, customer_view
from accounts.models import Customer
from accounts.roles import Permission
from billing.contracts.models import Debt
from billing.invoices.models import Document
from billing.invoices.receivables import credit_of, unpaid_documents
from billing.ledger.balances import spent_in
from billing.ledger.models import Account, Entry
from billing.ledger.postings import current_period
from billing.packages.funds import Funds
from billing.periods.draft import coming_invoice
from billing.periods.models import Closing
from billing.shares.rules import refundable

STATEMENT_DAYS = 90


@customer_view(Permission.BILLING)
def account(request: CustomerRequest) -> HttpResponse:
    """Show the customer's balance, unpaid documents, coming invoice and recent operations."""
    customer = request.customer
    funds = Funds.of(request.customer)
    closed = Closing.objects.of(customer).order_by("-period").values_list("period", flat=True).distinct()
    context = {
        "funds": funds,
        "spent": spent_in(customer, current_period()),
        "credit": credit_of(customer),
        "unpaid": unpaid_documents(Document.objects.of(customer)),
        "debt": Debt.objects.of(customer).filter(closed_on=None).first(),
        "refundable": refundable(customer),
        "coming": coming_invoice(customer),
        "months": [current_period(), *closed[:12]],
        "operations": _statement(customer),
        "days": STATEMENT_DAYS,
    }
    return render(request, "billing/account.html", context)


def _statement(customer: Customer) -> list[dict[str, Any]]:
    """List the recent changes of the customer's accounts, summed by day.

    Reservations come and go, so they are left out.
    """
    entries = Entry.objects.of(customer).filter(created_at__gte=timezone.now() - timedelta(days=STATEMENT_DAYS))
    days = (
        entries.exclude(kind__in=[Entry.Kind.RESERVE, Entry.Kind.RELEASE, Entry.Kind.ALLOCATION])
        .values("kind", "note", of=F("account__kind"), day=TruncDate("created_at"))
        .annotate(amount=Sum(F("available") + F("reserved")), last=Max("id"))
        .order_by("-last")
    )
    return [
        {**row, "label": Entry.Kind(row["kind"]).label, "in_units": row["of"] == Account.Kind.PACKAGE} for row in days
    ]
