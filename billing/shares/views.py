"""The customer's request for a refund after a change of rates."""

from django.http import HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from accounts.access import CustomerRequest, customer_view
from accounts.roles import Permission
from billing.shares import rules
from panel.pages import reporting


@require_POST
@customer_view(Permission.BILLING)
def refund(request: CustomerRequest) -> HttpResponse:
    """Order the return of the customer's unused money."""
    with reporting(request, _("We will return the money to the account from which you paid.")):
        rules.refund(request.customer)
    return redirect("balance")
