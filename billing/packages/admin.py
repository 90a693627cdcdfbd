"""Staff's pages for products and for customers' orders."""

from decimal import Decimal
from uuid import UUID

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from unfold.decorators import action

from accounts.admin_base import AuditedAdmin, asks_first
from accounts.models import Customer
from billing.contracts.admin_base import GuardedAdmin
from billing.offers.products import Product
from billing.packages import orders
from billing.packages.models import Order
from panel import money
from panel.admin_actions import FittingActions
from panel.admin_parts import ActionForm, ReadOnly, money_column, once_field
from panel.pages import bound


@admin.register(Product)
class ProductAdmin(GuardedAdmin):
    """Edits packages, top-ups and extras. Their prices are set on offers, plans and contracts."""

    list_display = ["name", "slug", "billing", "units"]
    list_filter = ["billing"]
    search_fields = ["name", "slug"]
    fieldsets = [
        (
            None,
            {
                "fields": ["name", "english_name", "slug", "billing"],
                "description": _("Price it on an offer, a plan or a contract."),
            },
        ),
        (_("Package"), {"fields": ["units", "valid_days", "service", "destination", "excluding"]}),
        (_("Switching"), {"fields": ["feature", "ends_with_month", "switches_monthly"]}),
    ]

    def get_readonly_fields(self, request: HttpRequest, obj: Product | None = None) -> list[str]:
        """Freeze the main fields once there is an order.

        What has been ordered must be billed and granted as it was sold.
        """
        return ["billing", "units", "valid_days"] if obj and Order.unscoped.filter(product=obj).exists() else []


class OrderForm(ActionForm):
    """Asks what to order, and for which customer."""

    customer = forms.ModelChoiceField(Customer.objects, label=_("Customer"))
    package = forms.ModelChoiceField(Product.objects, label=_("Package or extra"))
    amount = forms.DecimalField(label=_("Net amount of a top-up"), required=False, max_digits=12, decimal_places=2)
    key = once_field()


class CarryingOutForm(ActionForm):
    """Asks when an extra was carried out or switched on."""

    day = forms.DateField(
        label=_("Carried out or switched on"),
        initial=timezone.localdate,
        help_text=_("The customer is emailed, and is charged from this day."),
    )


@admin.register(Order)
class OrderAdmin(ReadOnly, FittingActions, AuditedAdmin):
    """Lists orders, and lets staff place, carry out or stop one for a customer."""

    list_display = ["created_at", "customer", "product", money_column(Order, "net"), "status", "proforma", "ends_on"]
    list_select_related = ["customer", "product", "proforma"]
    list_filter = ["status"]
    search_fields = ["customer__name", "proforma__number"]
    fields = ["customer", "product", "net", "status", "proforma", "starts_on", "ends_on", "created_at"]
    actions = ["stop"]
    actions_list = ["place"]
    actions_detail = ["carry_out"]
    shown_if = {"carry_out": lambda order: order.status == Order.Status.AWAITING_START}

    @action(description=_("Order for a customer"), permissions=["act"])
    def place(self, request: HttpRequest) -> HttpResponse:
        """Ask for an order and place it, by the same rules as the customer's own."""

        def act(customer: Customer, package: Product, amount: Decimal | None, key: UUID) -> Order:
            return orders.place(customer, package.slug, amount, str(key))

        return self.ask(request, _("Order for a customer"), bound(OrderForm, request), act)

    @action(description=_("Mark as carried out"), permissions=["act"])
    def carry_out(self, request: HttpRequest, object_id: str) -> HttpResponse:
        """Ask for the day on which an extra was carried out or switched on, and charge it from then."""
        return self.ask_about(request, object_id, _("Mark as carried out"), CarryingOutForm, orders.carry_out)

    @asks_first(lambda order: f"{order.customer}: {order.product}, {money.display_sum(order.net)}")
    @admin.action(description=_("Cancel or switch off"), permissions=["act"])
    def stop(self, request: HttpRequest, chosen: QuerySet[Order]) -> None:
        """Cancel the chosen orders that still wait, and switch off those that recur."""
        self.apply(request, chosen, orders.stop, str(_("Orders stopped")))
