"""Extras that switch a feature on."""

from decimal import Decimal

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from billing.contracts.catalogue import catalogue
from billing.contracts.models import Contract
from billing.offers.products import Product
from billing.packages import orders
from billing.packages.models import Order
from panel.errors import Refusal


def feature_prices(contract: Contract | None) -> dict[str, tuple[Product, Decimal]]:
    """Map each feature that the contract can order to its product and net price."""
    if contract is None:
        return {}
    return {product.feature: (product, net) for product, net in catalogue(contract).items() if product.feature}


def running_orders(contract: Contract, feature: str) -> QuerySet[Order]:
    """Find the contract's orders for a feature that have not been switched off."""
    return contract.orders.filter(product__feature=feature, status=Order.Status.ACTIVE)


def order_feature(contract: Contract, feature: str) -> Order:
    """Order the extra that switches a feature on, or raise Refusal.

    One that is paid in advance is refused, because it would not start at once.
    """
    product, _net = feature_prices(contract).get(feature, (None, None))
    if product is None or product.is_prepaid:
        raise Refusal("unknown_package", _("Your plan has no such package or extra."))
    return orders.place(contract.customer, product.slug)
