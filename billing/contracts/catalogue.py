from datetime import date
from decimal import Decimal

from django.utils import timezone

from billing.contracts.models import Contract
from billing.dates import Span
from billing.offers.models import Plan, Promotion
from billing.offers.products import Product, ProductPrice
from billing.offers.promotions import promotions_in
from billing.offers.tariffs import applying, load_terms
from panel import money


def catalogue(contract: Contract, day: date | None = None, promoted: bool = True) -> dict[Product, Decimal]:
    """What is on offer to a contract, with its net prices. A contract that is not saved gets its plan's."""
    day = day or timezone.localdate()
    plan = contract.plan_on(day)
    rows = ProductPrice.objects.filter(applying(plan, day, contract.id, contract.frozen_on)).select_related("product")
    # Later rows overwrite earlier ones.
    prices = {row.product: row.amount for row in sorted(rows, key=lambda row: (-row.layer, row.valid_from))}
    running = list(promotions_in(Span(day, day), contract.id)) if promoted and prices else []
    return {
        product: _discounted(product, prices[product], plan, running)
        for product in sorted(prices, key=lambda each: each.id)
        if prices[product] is not None
    }


def included_in(contract: Contract, day: date, promoted: bool = True) -> dict[Product, Decimal]:
    """The packages that come with the plan."""
    offered = catalogue(contract, day, promoted)
    return {each: price for each, price in offered.items() if each.billing == Product.Billing.AHEAD}


def monthly_price(plan: Plan, day: date) -> Decimal:
    """Its fee and its own packages, at the list price."""
    return sum(included_in(Contract(plan=plan), day, promoted=False).values(), load_terms(plan, day).monthly_fee)


def _discounted(product: Product, price: Decimal, plan: Plan, running: list[Promotion]) -> Decimal:
    for each in running if product.billing != Product.Billing.TOP_UP else ():
        if each.product_id == product.id or (each.plan_id == plan.id and product.billing == Product.Billing.AHEAD):
            return money.to_grosz(price * (100 - each.percent) / 100)
    return price
