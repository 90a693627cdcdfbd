"""The lines for the packages and extras that are billed after their month."""

from collections import Counter, defaultdict
from datetime import date
from decimal import Decimal

from billing.contracts.deadlines import DAY
from billing.contracts.fees import part_month_suffix
from billing.contracts.models import Contract
from billing.dates import Span
from billing.invoices.lines import InvoiceLine, LineKind
from billing.offers.products import Product
from billing.packages.extras import adds_up
from billing.packages.models import Order
from billing.packages.months import orders_running_in, prices_in


def extra_lines(contract: Contract, days: Span) -> list[InvoiceLine]:
    """Return the lines for the one-off and monthly orders of the contract's days in one month."""
    period = days.first.replace(day=1)
    ordered: Counter[tuple[int, str, Decimal]] = Counter()
    one_off = contract.orders.filter(product__billing=Product.Billing.ONCE, starts_on__range=(period, days.last))
    for order in one_off.select_related("product").order_by("id"):
        ordered[order.product_id, str(order.product), order.net] += 1
    prices = prices_in(contract, period, list(orders_running_in(contract, period)))
    for order, span in _days_to_bill(list(prices), days).items():
        if order.product.billing == Product.Billing.BY_DAYS:
            ordered[order.product_id, f"{order.product}{part_month_suffix(span)}", span.share_of(prices[order])] += 1
        else:
            ordered[order.product_id, str(order.product), prices[order]] += 1
    return [
        InvoiceLine.of(description, price, count, kind=LineKind.EXTRA, source=f"product:{product_id}")
        for (product_id, description, price), count in ordered.items()
        if price
    ]


def _days_to_bill(orders: list[Order], days: Span) -> dict[Order, Span]:
    """Give each monthly order its days, except those that another order of the same extra pays for.

    Packages add up. So do own numbers, but one that starts on another's last day takes its place.
    """
    paid_until: dict[Product, list[date]] = defaultdict(list)  # The last days of the orders that may be followed.
    spans = {}
    for order in sorted(orders, key=lambda order: order.starts_on or days.first):
        product = order.product
        span = days.within(order.starts_on or days.first, order.ends_on)
        if span is None:
            continue
        ends = paid_until[product]
        if not adds_up(product):
            last = span.last if product.billing == Product.Billing.BY_DAYS else days.last
            span = span.within(max(ends) + DAY, None) if ends else span
            ends.append(last)
        elif not product.units:
            if span.first in ends:
                ends.remove(span.first)
                span = span.within(span.first + DAY, None)
            if order.ends_on and order.ends_on == order.switched_day:
                ends.append(order.ends_on)
        if span:
            spans[order] = span
    return spans
