"""Moje konto: the balance, what is unpaid, and the coming invoice."""

from django.http import HttpResponse
from django.shortcuts import render

from accounts.access import CustomerRequest, customer_view
from accounts.roles import Permission
from billing.contracts.models import Debt
from billing.invoices.models import Document
from billing.invoices.receivables import credit_of, unpaid_documents
from billing.ledger.balances import spent_in
from billing.ledger.postings import current_period
from billing.ledger.statement import STATEMENT_DAYS, statements_of
from billing.packages.funds import Funds
from billing.packages.shop import on_sale
from billing.periods.draft import coming_invoice
from billing.periods.late import late_messages
from billing.periods.models import Closing
from billing.periods.refunds import refunds_given
from billing.shares.rules import refundable


@customer_view(Permission.BILLING)
def account(request: CustomerRequest) -> HttpResponse:
    """Show the customer's balance, unpaid documents, coming invoice and recent operations."""
    customer = request.customer
    funds = Funds.of(request.customer)
    closed = Closing.objects.of(customer).order_by("-period").values_list("period", flat=True).distinct()
    context = {
        "funds": funds,
        "may_order": bool(funds.contract and on_sale(funds.contract)),
        "spent": spent_in(customer, current_period()),
        "credit": credit_of(customer),
        "unpaid": unpaid_documents(Document.objects.of(customer)),
        "debt": Debt.objects.of(customer).filter(closed_on=None).first(),
        "refundable": refundable(customer),
        "coming": coming_invoice(customer),
        "late": late_messages(customer, current_period()),
        "months": [current_period(), *closed[:12]],
        "refunds": refunds_given(customer),
        "statements": statements_of(customer),
        "days": STATEMENT_DAYS,
    }
    return render(request, "billing/account.html", context)
