"""The partner's link, and the page that shows what it has earned."""

from typing import Any

from django.db.models import Q, Sum
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.crypto import constant_time_compare

from accounts.access import CustomerRequest, customer_view
from accounts.models import Customer
from accounts.roles import Permission
from billing.contracts.rules import existing_contract
from billing.partners import rules
from billing.partners.models import Referral
from panel.ids import is_id


def follow_link(request: HttpRequest, code: str) -> HttpResponse:
    """Remember in the session whose link the visitor followed, if its code is genuine, and show the prices."""
    partner_id = code.partition("-")[0]
    if is_id(partner_id) and constant_time_compare(code, rules.code_of(int(partner_id))):
        request.session[rules.SESSION_KEY] = int(partner_id)
    return redirect("pricing")


def overview_of(customer: Customer) -> dict[str, Any]:
    """Return the partner's link, and their referrals with what each has earned."""
    earned = Sum("commissions__net", filter=Q(commissions__is_taken_back=False), default=0)
    referrals = Referral.objects.of(customer).annotate(earned=earned)
    return {"link": rules.link_of(customer), "referrals": referrals.select_related("referred").order_by("-id")}


@customer_view(Permission.BILLING)
def partner(request: CustomerRequest) -> HttpResponse:
    """Show the partner's link, referrals and earnings."""
    context = overview_of(request.customer) | {"terms": existing_contract(request.customer).terms()}
    return render(request, "billing/partner.html", context)
