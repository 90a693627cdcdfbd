from collections import Counter

from django.http import HttpResponse
from django.shortcuts import render
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from accounts.access import CustomerRequest, customer_view
from accounts.roles import Permission
from billing.contracts.rules import contract_of
from billing.ledger.balances import balance_of, spent_in
from billing.ledger.postings import current_period
from billing.offers.terms import Terms
from messaging.reports.figures import daily_traffic, send_rows
from messaging.sends.models import Send, SendStatus

DAYS = 30


@customer_view(Permission.BALANCE)
def dashboard(request: CustomerRequest) -> HttpResponse:
    customer = request.customer
    contract = contract_of(customer)
    terms = contract.terms() if contract else Terms()
    traffic = daily_traffic(customer, DAYS)
    totals = sum(traffic.values(), Counter())
    decided = totals["delivered"] + totals["failed"]
    labels = {"delivered": _("Delivered"), "pending": _("Not confirmed"), "failed": _("Did not arrive")}
    context: dict[str, object] = {
        "contract": contract,
        "terms": terms,
        "balance": balance_of(customer, contract, terms),
        "spent": spent_in(customer, current_period()),
        "total": totals.total(),
        "delivery_rate": totals["delivered"] * 1000 // decided / 10 if decided else None,
        "chart": {
            "days": [date_format(day, "j b") for day in traffic],
            "series": [
                {
                    "group": group,
                    "label": label,
                    "total": totals[group],
                    "data": [day[group] for day in traffic.values()],
                }
                for group, label in labels.items()
            ],
        },
    }
    if Permission.READ in request.membership.permissions:
        sends = Send.objects.of(customer).defer("rejected").order_by("-id")
        context |= {
            "rows": send_rows(customer, list(sends[:5])),
            "held": sends.filter(status=SendStatus.HELD)[:3],
        }
    return render(request, "dashboard.html", context)
