"""The products that a contract can order, and what they cost it."""

from datetime import date
from decimal import Decimal

from django.utils import timezone

from billing.contracts.models import Contract
from billing.dates import Span
from billing.offers.models import Plan, Promotion
from billing.offers.price_list import price_rows
from billing.offers.products import Product, ProductPrice
from billing.offers.promotions import promotions_in
from billing.offers.tariffs import applying, load_terms
from panel import money


def catalogue(contract: Contract, day: date | None = None, promoted: bool = True) -> dict[Product, Decimal]:
    """Return the products on offer to a contract, with their net prices.

    With `promoted` the prices are after discounts. A contract that is not saved gets its plan's.
    """
    day = day or timezone.localdate()
    plan = contract.plan_on(day)
    rows = ProductPrice.objects.filter(applying(plan, day, contract.id, contract.frozen_on)).select_related("product")
    # Later rows overwrite earlier ones.
    prices = {row.product: row.amount for row in sorted(rows, key=lambda row: (-row.layer, row.valid_from))}
    running = list(promotions_in(Span(day, day), contract.id)) if promoted and prices else []
    return {
        product: _discounted(product, prices[product], plan, running)
        for product in sorted(prices, key=lambda product: product.id)
        if prices[product] is not None
    }


def included_in(contract: Contract, day: date, promoted: bool = True) -> dict[Product, Decimal]:
    """Return the packages that come with the plan, with their net prices."""
    offered = catalogue(contract, day, promoted)
    return {product: price for product, price in offered.items() if product.billing == Product.Billing.AHEAD}


def has_prices(plan: Plan) -> bool:
    """Tell whether any message has a price on the plan today. Until one has, the plan is not on sale."""
    return bool(price_rows(Contract(plan=plan).tariff()))


def monthly_price(plan: Plan, day: date) -> Decimal:
    """Return what a plan costs a month at the list price: its fee and the packages that come with it."""
    return sum(included_in(Contract(plan=plan), day, promoted=False).values(), load_terms(plan, day).monthly_fee)


def _discounted(product: Product, price: Decimal, plan: Plan, running: list[Promotion]) -> Decimal:
    """Apply the first of the running promotions that fits the product. They come largest first."""
    if product.billing == Product.Billing.TOP_UP:
        return price
    comes_with_plan = product.billing == Product.Billing.AHEAD
    for promotion in running:
        if promotion.product_id == product.id or (comes_with_plan and promotion.plan_id == plan.id):
            return money.to_grosz(price * (100 - promotion.percent) / 100)
    return price
