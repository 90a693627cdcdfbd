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
from billing.contracts.rules import contract_of
from billing.ledger.balances import balance_of, spent_in
from billing.ledger.models import Entry
from billing.ledger.postings import current_period
from billing.offers.price_list import price_rows
from billing.offers.rating import Tariff
from billing.offers.terms import Terms

STATEMENT_DAYS = 90


@customer_view(Permission.BILLING)
def balance(request: CustomerRequest) -> HttpResponse:
    contract = contract_of(request.customer)
    terms = contract.terms() if contract else Terms()
    context = {
        "terms": terms,
        "balance": balance_of(request.customer, contract, terms),
        "spent": spent_in(request.customer, current_period()),
        "operations": _statement(request.customer),
        "days": STATEMENT_DAYS,
    }
    return render(request, "billing/balance.html", context)


@customer_view(Permission.BALANCE)
def prices(request: CustomerRequest) -> HttpResponse:
    contract = contract_of(request.customer)
    tariff = contract.tariff() if contract else Tariff(Terms(), [])
    context = {"contract": contract, "terms": tariff.terms, "prices": price_rows(tariff)}
    return render(request, "billing/prices.html", context)


def _statement(customer: Customer) -> list[dict[str, Any]]:
    """What changed for good, summed by day. Reservations come and go, so they are left out."""
    entries = Entry.objects.of(customer).filter(created_at__gte=timezone.now() - timedelta(days=STATEMENT_DAYS))
    days = (
        entries.exclude(kind__in=[Entry.Kind.RESERVE, Entry.Kind.RELEASE])
        .values("kind", "note", day=TruncDate("created_at"))
        .annotate(amount=Sum(F("available") + F("reserved")), last=Max("id"))
        .order_by("-last")
    )
    return [{**row, "label": Entry.Kind(row["kind"]).label} for row in days]
