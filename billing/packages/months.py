"""Opening a contract's month: its recurring packages, the invoice for one that is paid ahead, and its allowance."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.db.models import Q, QuerySet
from django.dispatch import receiver
from django.utils import timezone, translation

from accounts.models import Operator
from billing.contracts import lifecycle
from billing.contracts.catalogue import catalogue, included_in
from billing.contracts.fees import package_lines
from billing.contracts.items import take_items
from billing.contracts.models import Contract
from billing.dates import month_of
from billing.invoices.issuing import due_in, issue
from billing.invoices.lines import with_vat
from billing.invoices.models import Document, VatRate
from billing.ledger import postings
from billing.ledger.models import Account
from billing.offers.products import Product
from billing.packages import usage
from billing.packages.grants import grant
from billing.packages.models import Order

AHEAD_PREFIX = "ahead:"


@transaction.atomic
def open_month(contract: Contract) -> None:
    """Open this month for a contract: its paying account, its allowance, its packages and any invoice for them.

    It is safe to repeat. A periodic task does it, and so does the first look at the funds in a month, so no send comes
    too early.
    """
    period = postings.current_period()
    days = contract.active_days(period)
    if days is None or days.first > timezone.localdate():
        return
    postings.lock_books(contract.customer_id)
    terms = contract.terms(days.first)
    if terms.prepaid:
        postings.account_of(contract.customer_id, Account.Kind.MONEY)
    else:
        account = postings.account_of(contract.customer_id, Account.Kind.USAGE, period)
        usage.measure_allowance(contract, account, days)
    for order in orders_running_in(contract, period).filter(product__units__gt=0):
        grant(contract.customer_id, order.product, f"order:{order.id}:{period}")
    included = included_in(contract, days.first)
    key = ahead_key(contract, period)
    awaits = key if terms.withhold_package else ""
    for product in included:
        if product.units:
            grant(contract.customer_id, product, f"{key}:{product.id}", awaits=awaits)
    if included:
        if not Operator.get().can_invoice:
            return  # To be tried again.
        invoice_ahead(contract, period)
    contract.opened_month = period
    Contract.unscoped.filter(id=contract.id).update(opened_month=period)


@receiver(lifecycle.activated)
def open_first_month(contract: Contract, **details: Any) -> None:
    """Open the month of a contract that has just been activated."""
    open_month(contract)


def orders_running_in(contract: Contract, period: date) -> QuerySet[Order]:
    """Find the contract's monthly orders that run on at least one day of a month."""
    recurring = contract.orders.filter(product__billing__in=[Product.Billing.MONTHLY, Product.Billing.BY_DAYS])
    running = recurring.filter(Q(ends_on=None) | Q(ends_on__gte=period), starts_on__lte=month_of(period).last)
    return running.select_related("product").order_by("id")


def prices_in(contract: Contract, period: date, orders: Sequence[Order]) -> dict[Order, Decimal]:
    """Return the net price of each order in a month. After its first month, a monthly one follows the price list."""
    days = contract.active_days(period)
    renewed = {order for order in orders if order.product.is_recurring and order.starts_on and order.starts_on < period}
    listed = catalogue(contract, days.first) if days and renewed else {}
    return {order: listed.get(order.product, order.net) if order in renewed else order.net for order in orders}


@transaction.atomic
def invoice_ahead(contract: Contract, period: date) -> Document | None:
    """Invoice the packages that come with the plan for a month. Return the invoice if this call issued it.

    A part month has the whole package at its whole price.
    """
    days = contract.active_days(period)
    customer = contract.customer
    key = ahead_key(contract, period)
    if not days or not included_in(contract, days.first):
        return None
    postings.lock_books(customer.id)
    if Document.objects.of(customer).filter(key=key).exists():
        return None
    with translation.override(customer.language):
        lines = package_lines(contract, days)
    lines += take_items(contract, period, lines, key, on_package=True)
    due = due_in(contract.terms(days.first).payment_days)
    return issue(customer, Document.Kind.VAT, key, with_vat(lines, VatRate.on(days.first)), due, period=days)


def ahead_key(contract: Contract, period: date) -> str:
    """Return the key of the invoice that `invoice_ahead` issues for a contract's month."""
    return f"{AHEAD_PREFIX}{contract.id}:{period}"
