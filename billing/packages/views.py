"""The customer's pages for packages, orders and prices."""

import uuid

from django import forms
from django.contrib import messages
from django.db.models import Q
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from accounts.access import CustomerRequest, customer_view
from accounts.roles import Permission
from billing.contracts.catalogue import catalogue
from billing.contracts.rules import contract_of
from billing.invoices.lines import vat_on
from billing.invoices.models import VatRate
from billing.offers.price_list import price_rows
from billing.offers.products import Product
from billing.offers.rating import Tariff
from billing.offers.terms import Terms
from billing.packages import orders
from billing.packages.forecast import pools_of
from billing.packages.funds import Funds
from billing.packages.models import Order, Package
from panel.pages import reporting


class OrderForm(forms.Form):
    """An order as the page of packages posts it. The key keeps a second click from ordering twice."""

    package = forms.CharField()
    amount = forms.DecimalField(required=False, max_digits=12, decimal_places=2)
    key = forms.UUIDField()


@customer_view(Permission.BILLING)
def packages(request: CustomerRequest) -> HttpResponse:
    """Show the customer's packages and open orders, and what can be ordered."""
    funds = Funds.of(request.customer)
    today = timezone.localdate()
    percent = VatRate.on(today)
    net_prices = catalogue(funds.contract) if funds.contract else {}
    offered = []
    top_ups = []
    extras = []
    for product, net in net_prices.items():
        if product.billing == Product.Billing.AHEAD or product.feature:
            continue  # These come with the plan, or are ordered where they are used.
        unit_price = round(net / product.units, 4) if product.units else 0
        row = {"product": product, "net": net, "gross": net + vat_on(net, percent), "each": unit_price}
        if product.units:
            offered.append(row)
        if product.billing == Product.Billing.TOP_UP:
            top_ups.append(row)
        elif not product.units:
            extras.append(row)
    recurring = Q(product__billing__in=[Product.Billing.MONTHLY, Product.Billing.BY_DAYS]) & ~Q(ends_on__lt=today)
    open_orders = Order.objects.of(request.customer).filter(Q(status=Order.Status.AWAITING_PAYMENT) | recurring)
    context = {
        "funds": funds,
        "pools": pools_of(funds.packages),
        "withheld": Package.objects.of(request.customer).filter(activated_at=None, last_day__gte=today),
        "offered": offered,
        "top_ups": top_ups,
        "extras": extras,
        "orders": open_orders.select_related("product", "proforma").order_by("-id"),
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
    slug = form.cleaned_data["package"]
    amount = form.cleaned_data["amount"]
    with reporting(request, _("We have your order.")):
        placed = orders.place(request.customer, slug, amount, f"form:{form.cleaned_data['key']}:{slug}:{amount}")
        return redirect("invoice", placed.proforma_id) if placed.proforma_id else redirect("packages")
    return redirect("packages")


@require_POST
@customer_view(Permission.BILLING)
def stop(request: CustomerRequest, id: int) -> HttpResponse:
    """Cancel an unpaid order, or switch a recurring one off."""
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
