"""The customer's pages for packages, orders and prices."""

import uuid
from datetime import timedelta

from django import forms
from django.contrib import messages
from django.db import transaction
from django.db.models import Q
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from accounts import audit
from accounts.access import CustomerRequest, customer_view
from accounts.roles import Permission
from billing.contracts.rules import contract_of, is_able_to_send
from billing.ledger.postings import lock_books
from billing.offers.price_list import price_rows
from billing.offers.products import Product
from billing.offers.rating import Tariff
from billing.offers.terms import Terms
from billing.packages import orders, shop
from billing.packages.forecast import pools_of, spent_pools
from billing.packages.funds import Funds
from billing.packages.models import Order, Package
from billing.packages.months import prices_in
from panel.pages import reporting

ORDERS_SHOWN_FOR = timedelta(days=90)


class OrderForm(forms.Form):
    """An order as the page of packages posts it. The key keeps a second click from ordering twice.

    `net` and `latest` are the price and the product's latest order as the page showed them. A top-up has neither.
    """

    package = forms.CharField()
    amount = forms.DecimalField(required=False, max_digits=12, decimal_places=2)
    key = forms.UUIDField()
    net = forms.DecimalField(required=False)
    latest = forms.IntegerField(required=False)


@customer_view(Permission.BILLING)
def packages(request: CustomerRequest) -> HttpResponse:
    """Show the customer's packages, open and recent orders, and what can be ordered."""
    funds = Funds.of(request.customer)
    today = timezone.localdate()
    on_sale = shop.on_sale(funds.contract) if funds.contract else []
    top_ups = [offer for offer in on_sale if offer.product.billing == Product.Billing.TOP_UP]
    recurring = Q(product__billing__in=[Product.Billing.MONTHLY, Product.Billing.BY_DAYS]) & ~Q(ends_on__lt=today)
    recent = Q(status=Order.Status.ACTIVE, starts_on__gte=today - ORDERS_SHOWN_FOR)
    shown = Order.objects.of(request.customer).filter(Q(status__in=orders.WAITING) | recurring | recent)
    listed = list(shown.exclude(status=Order.Status.CANCELLED).select_related("product", "proforma").order_by("-id"))
    context = {
        "funds": funds,
        "pools": pools_of(funds.packages) + spent_pools(request.customer, funds.packages),
        "withheld": Package.objects.of(request.customer).filter(activated_at=None, last_day__gte=today),
        "offered": [offer for offer in on_sale if offer.product.units],
        "top_ups": top_ups,
        "extras": [offer for offer in on_sale if not offer.product.units and offer not in top_ups],
        "may_order": is_able_to_send(request.customer.id),
        "orders": prices_in(funds.contract, funds.period, listed).items() if funds.contract else [],
        "key": uuid.uuid4(),
    }
    return render(request, "packages/list.html", context)


@require_POST
@customer_view(Permission.BILLING)
def order(request: CustomerRequest) -> HttpResponse:
    """Place an order, and go to its pro-forma if it has one."""
    form = OrderForm(
        request.POST.dict() | {"amount": "".join(request.POST.get("amount", "").replace(",", ".").split())}
    )
    if not form.is_valid():
        messages.error(request, _("Give the amount as a number, such as 100 or 99.50."))
        return redirect("packages")
    given = form.cleaned_data
    key = f"form:{given['key']}:{given['package']}:{given['amount']}"
    with reporting(request, _("We have your order.")), transaction.atomic():
        lock_books(request.customer.id)
        contract = contract_of(request.customer)
        is_new = not Order.objects.of(request.customer).filter(key=key).exists()
        if is_new and contract and given["net"] is not None:
            shop.check_as_shown(contract, given["package"], given["net"], given["latest"] or 0)
        placed = orders.place(request.customer, given["package"], given["amount"], key)
        if is_new:
            audit.record(request, audit.Action.ORDERED, str(placed.product), customer=request.customer)
        return redirect("invoice", placed.proforma_id) if placed.proforma_id else redirect("packages")
    return redirect("packages")


@require_POST
@customer_view(Permission.BILLING)
def stop(request: CustomerRequest, id: int) -> HttpResponse:
    """Cancel a waiting order, or switch a recurring one off."""
    with reporting(request, _("Your changes have been saved.")):
        orders.stop(get_object_or_404(Order.objects.of(request.customer), id=id))
    return redirect("packages")


@customer_view(Permission.BALANCE)
def prices(request: CustomerRequest) -> HttpResponse:
    """Show the prices and terms that bind the customer today."""
    contract = contract_of(request.customer)
    tariff = contract.tariff() if contract else Tariff(Terms(), [])
    return render(
        request, "billing/prices.html", {"contract": contract, "terms": tariff.terms, "prices": price_rows(tariff)}
    )
