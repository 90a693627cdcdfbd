from datetime import date
from decimal import Decimal

from django.utils import timezone

from billing.contracts.models import Contract
from billing.offers.tariffs import applying
from billing.packages.models import Product, ProductPrice


def catalogue(contract: Contract, day: date | None = None) -> dict[Product, Decimal]:
    """What is on offer to a contract, with its net prices."""
    day = day or timezone.localdate()
    rows = ProductPrice.objects.filter(applying(contract.plan, day, contract.id)).select_related("product")
    # Later rows overwrite earlier ones.
    prices = {row.product: row.amount for row in sorted(rows, key=lambda row: (-row.layer, row.valid_from))}
    return {
        product: prices[product] for product in sorted(prices, key=lambda each: each.id) if prices[product] is not None
    }
