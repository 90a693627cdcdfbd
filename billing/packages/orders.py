"""Ordering, paying for and switching off packages, top-ups and extras."""

import dataclasses
import uuid
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.dispatch import Signal, receiver
from django.urls import reverse
from django.utils import timezone, translation
from django.utils.text import format_lazy
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from accounts.mail import notify, notify_staff
from accounts.models import Customer
from accounts.roles import Permission
from billing.contracts import lifecycle
from billing.contracts.catalogue import catalogue
from billing.contracts.models import Contract
from billing.contracts.rules import contract_of
from billing.dates import Span, month_of
from billing.invoices import receivables
from billing.invoices.issuing import announce, due_in, issue
from billing.invoices.lines import InvoiceLine, LineKind, gross_of, totals_of, with_vat
from billing.invoices.models import Document, VatRate
from billing.invoices.reissuing import first_invoice
from billing.ledger import postings
from billing.ledger.models import Entry
from billing.offers.products import Product
from billing.packages import extras, grants
from billing.packages.models import Order, Package
from billing.packages.months import AHEAD_PREFIX, orders_running_in
from panel import bounds, money
from panel.errors import Refusal

MAX_UNPAID_ORDERS = 50
MAX_TOP_UP = Decimal(1_000_000)

WAITING = (Order.Status.AWAITING_PAYMENT, Order.Status.AWAITING_START)

carried_out = Signal()  # Sent with `order`, whose first day may lie in a month that has been invoiced.
stopped = Signal()  # Sent with `order`.


@transaction.atomic
def place(customer: Customer, slug: str, amount: Decimal | None = None, key: str = "") -> Order:
    """Order the product with this slug, or raise Refusal.

    One that is paid in advance gets a pro-forma and waits for the payment. An extra that staff carry out waits for
    them. Any other starts at once. `amount` is for a top-up, and is net.

    A repeated key returns the first order. So does ordering an extra that the customer has, unless it adds up.
    """
    postings.lock_books(customer.id)
    if key and (earlier := Order.objects.of(customer).filter(key=key).first()):
        ordered_for = earlier.proforma.net if earlier.proforma else earlier.net
        if earlier.product.slug != slug or amount not in (None, ordered_for):
            raise Refusal("idempotency_key_reused", _("This Idempotency-Key was used for a different request."))
        return earlier
    contract = contract_of(customer)
    offered = catalogue(contract) if contract else {}
    product = next(
        (candidate for candidate in offered if candidate.slug == slug and candidate.billing != Product.Billing.AHEAD),
        None,
    )
    if contract is None or product is None:
        raise Refusal("unknown_package", _("Your plan has no such package or extra."), field="package")
    _check_may_order(contract, product)
    net = _net_price(product, offered[product], amount)
    if not extras.adds_up(product) and (standing := _keep_on(contract, product)):
        return standing
    key = key or uuid.uuid4().hex
    order = Order.objects.create(
        customer=customer, contract=contract, product=product, key=key, net=net, status=Order.Status.AWAITING_PAYMENT
    )
    if product.is_prepaid:
        _issue_proforma(order)
    else:
        if extras.needs_staff(product):
            _hand_to_staff(order)
        else:
            _start(order, timezone.localdate())
        if net:  # No document follows until the month's end, so colleagues would not know of it.
            notify(customer, Permission.BILLING, "order_placed", {"order": order}, f"order:{order.id}")
    order.refresh_from_db()
    return order


def _keep_on(contract: Contract, product: Product) -> Order | None:
    """Return the contract's order for a product, if it has one. One that is in its last days is switched on again."""
    today = timezone.localdate()
    ordered = contract.orders.filter(product=product).order_by("id")
    if standing := ordered.filter(status__in=[Order.Status.AWAITING_START, Order.Status.ACTIVE]).first():
        return standing
    if ending := ordered.filter(status=Order.Status.ENDED, ends_on__gte=today).first():
        ending.status = Order.Status.ACTIVE
        ending.ends_on = None
        ending.switched_day = today
        ending.save()
    return ending


def _hand_to_staff(order: Order) -> None:
    """Make an order wait to be carried out, and tell the staff who can do that."""
    order.status = Order.Status.AWAITING_START
    order.save()
    context = {
        "title": format_lazy(gettext_lazy("Order to carry out: {}"), order.product),  # In each reader's language.
        "customer": order.customer,
        "path": reverse("admin:packages_order_change", args=[order.id]),
    }
    notify_staff("packages.change_order", "for_staff", context, f"staff:order:{order.id}")


@transaction.atomic
def carry_out(order: Order, day: date | None = None) -> Order:
    """Record that staff did an extra's work, or switched it on, on a day. It is charged from that day.

    The day is today by default, and cannot precede the order.
    """
    postings.lock_books(order.customer_id)
    order.refresh_from_db()
    if order.status != Order.Status.AWAITING_START:
        raise Refusal("order_not_waiting", _("This order is not waiting to be carried out."), status=409)
    today = timezone.localdate()
    day = day or today
    bounds.check_day(day, "day", timezone.localdate(order.created_at), min(today, order.contract.ends_on or today))
    order.switched_day = day
    _start(order, day)
    carried_out.send(Order, order=order)
    notify(order.customer, Permission.BILLING, "order_carried_out", {"order": order}, f"carried-out:{order.id}")
    return order


def status_allows(contract: Contract, product: Product) -> bool:
    """Tell whether the contract's status lets it order this product today.

    What is paid in advance can be ordered even on a blocked account: a top-up may be what unblocks it.
    """
    allowed = [Contract.Status.ACTIVE]
    if product.is_prepaid:
        allowed += [Contract.Status.RESTRICTED, Contract.Status.SUSPENDED]
    return contract.status in allowed and contract.covers(timezone.localdate())


def _check_may_order(contract: Contract, product: Product) -> None:
    """Raise Refusal unless the contract may order this product now."""
    if not status_allows(contract, product):
        raise Refusal("contract_not_active", _("You cannot order while your contract is not active."), status=403)
    if contract.orders.filter(status=Order.Status.AWAITING_PAYMENT).count() >= MAX_UNPAID_ORDERS:
        raise Refusal("too_many_orders", _("Pay or cancel some of your earlier orders first."))
    if product.switches_monthly:
        _check_not_switched_this_month(
            contract.orders.filter(product=product, status=Order.Status.ENDED).order_by("switched_day").last()
        )


def _check_not_switched_this_month(order: Order | None) -> None:
    if order and order.switched_day >= postings.current_period():
        raise Refusal("switched_this_month", _("This can be switched on or off only once a month."), status=409)


def _net_price(product: Product, price: Decimal, amount: Decimal | None) -> Decimal:
    """Return the listed price, or for a top-up the customer's amount, which must be at least that price."""
    if product.billing != Product.Billing.TOP_UP:
        if amount is not None:
            raise Refusal("invalid_amount", _("Only a top-up takes an amount."), field="amount")
        return price
    least = max(price, money.GROSZ)
    if amount is None or not least <= amount <= MAX_TOP_UP:
        limits = {"least": money.display_sum(least), "most": money.display_sum(MAX_TOP_UP)}
        raise Refusal("invalid_amount", _("Give a net amount from %(least)s to %(most)s.") % limits, field="amount")
    return amount


def _issue_proforma(order: Order) -> None:
    """Issue the order's pro-forma, and pay it from any credit. A free order is fulfilled at once."""
    today = timezone.localdate()
    with translation.override(order.customer.language):
        line = InvoiceLine.of(str(order.product), order.net, kind=LineKind.ORDER, source=f"order:{order.id}")
    lines = with_vat([line], VatRate.on(today))
    due = due_in(order.contract.terms().proforma_days)
    order.proforma = issue(order.customer, Document.Kind.PROFORMA, f"order:{order.id}", lines, due, use_credit=False)
    order.save()  # Before any credit pays it.
    receivables.pay_from_credit(order.proforma, today)
    announce(order.proforma)
    if not order.proforma.gross:
        fulfil(document=order.proforma, day=today)


def _start(order: Order, day: date) -> None:
    """Make an order active from a day, and give the customer its money or its package."""
    order.status = Order.Status.ACTIVE
    order.starts_on = day
    order.save()
    if order.product.billing == Product.Billing.TOP_UP:
        postings.adjust(order.customer_id, order.net, Entry.Kind.TOP_UP, f"order:{order.id}{_repeat_suffix(order)}")
    elif order.product.units:
        key = f"order:{order.id}:{postings.current_period()}{_repeat_suffix(order)}"
        grants.grant(order.customer_id, order.product, key, paid_on=day)


def _repeat_suffix(order: Order) -> str:
    """Return what keeps an order's keys apart when it is paid for again, after a reversed payment."""
    earlier = order.proforma.followers.filter(paid_ahead=True).count() if order.proforma else 0
    return f":again{earlier}" if earlier else ""


@receiver(receivables.paid)
def fulfil(document: Document, day: date, **details: Any) -> None:
    """Deliver what waited for a document that has just been paid: withheld packages, or a pro-forma's order.

    The order also gets its VAT invoice. `day` is when the payment was credited: it decides the VAT rate, and which
    packages are extended.
    """
    if (key := first_invoice(document).key).startswith(AHEAD_PREFIX):
        for package in Package.objects.of(document.customer_id).filter(awaits=key):
            grants.activate(package)
    if document.kind != Document.Kind.PROFORMA:
        return
    order = (
        Order.objects.of(document.customer_id).filter(proforma=document, status=Order.Status.AWAITING_PAYMENT).first()
    )
    if order is None:
        return
    today = timezone.localdate()
    product = order.product
    paid_on = max(day, document.issued_on)  # Money that came before the order pays for it only once it is placed.
    period = Span(today, grants.end_if_granted_today(order.customer_id, product, paid_on)) if product.units else None
    lines = [_at_rate(line, VatRate.on(day)) for line in document.lines]
    order.net = totals_of(lines).net
    _start(order, paid_on)
    issue(
        order.customer,
        Document.Kind.VAT,
        f"paid:{order.id}{_repeat_suffix(order)}",
        lines,
        today,
        period=period,
        paid_ahead=True,
        sold_on=day,
        refers_to=document,
    )


def _at_rate(line: InvoiceLine, percent: Decimal) -> InvoiceLine:
    """Split a pro-forma's line anew if the VAT rate has changed. At 25%, a gross 159.90 is 127.92 and 31.98."""
    if line.vat_percent == percent:
        return line
    gross = gross_of(line.net, line.vat_percent)
    net = gross - money.to_grosz(gross * percent / (100 + percent))
    rounding = gross - gross_of(net, percent)
    return dataclasses.replace(line, price=net, net=net, vat_percent=percent, vat_rounding=rounding or None)


@transaction.atomic
def stop(order: Order) -> None:
    """Cancel a waiting order, or switch a recurring one off. An active package is neither refunded nor exchanged."""
    postings.lock_books(order.customer_id)
    order.refresh_from_db()
    product = order.product
    today = timezone.localdate()
    if order.status == Order.Status.AWAITING_PAYMENT and order.proforma:
        receivables.cancel_proforma(order.proforma)
        order.status = Order.Status.CANCELLED
    elif order.status == Order.Status.AWAITING_START:
        order.status = Order.Status.CANCELLED
    elif order.status == Order.Status.ACTIVE and product.is_recurring:
        if product.switches_monthly:
            _check_not_switched_this_month(order)
        at_once = product.billing == Product.Billing.BY_DAYS and not (product.ends_with_month or product.units)
        order.status = Order.Status.ENDED
        order.switched_day = today
        order.ends_on = today if at_once else month_of(today).last
    elif order.status == Order.Status.ACTIVE:
        raise Refusal("order_fulfilled", _("This order has been fulfilled, and cannot be cancelled."), status=409)
    order.save()
    stopped.send(Order, order=order)


@receiver(lifecycle.ended)
def stop_all(contract: Contract, **details: Any) -> None:
    """Cancel the waiting orders of a contract that has ended, and end its monthly ones with it."""
    for order in contract.orders.filter(status__in=WAITING):
        stop(order)
    running = orders_running_in(contract, postings.current_period()).filter(ends_on=None)
    running.update(status=Order.Status.ENDED, ends_on=contract.ends_on)
