"""Which live contracts rest on an offer, a plan, a price or any other row of the price list.

A contract is live from its order until it ends.
"""

from django.db.models import Model, Q, QuerySet
from django.utils import timezone

from billing.contracts.models import Contract, Event
from billing.offers.models import Destination, Layered, Offer, Plan, Price, Promotion, Version
from billing.offers.products import Product, ProductPrice


def live_contracts() -> QuerySet[Contract]:
    """Find every contract that is pending or in force."""
    return Contract.unscoped.exclude(status=Contract.Status.ENDED).select_related("plan", "customer").order_by("id")


def resting_on(row: Model) -> QuerySet[Contract]:
    """Find the live contracts that rest on a row, also through a plan that they are about to move to."""
    return live_contracts().filter(_condition(row))


def ever_resting_on(row: Layered | Promotion) -> QuerySet[Contract]:
    """Find the contracts that a term, a price or a promotion may have applied to: ended ones, and on earlier plans."""
    contracts = Contract.unscoped.select_related("customer").order_by("id")
    if row.contract_id:
        return contracts.filter(id=row.contract_id)
    if isinstance(row, Promotion) and row.product:
        if row.product.billing == Product.Billing.AHEAD:
            return contracts.filter(_condition(row.product))
        return contracts.filter(orders__product=row.product)
    plans = Plan.objects.filter(Q(id=row.plan_id) if isinstance(row, Promotion) or row.plan_id else Q(offer=row.offer))
    moved = Event.unscoped.filter(old_plan__in=plans).values("contract")
    return contracts.filter(Q(plan__in=plans) | Q(next_plan__in=plans) | Q(id__in=moved))


def accepted_by(version: Version) -> QuerySet[Contract]:
    """Find the contracts that were ordered under a version, except for orders that were cancelled."""
    orders = Event.unscoped.filter(version=version, kind__in=[Event.Kind.ORDERED, Event.Kind.ORDER_CHANGED])
    cancelled = Q(status=Contract.Status.ENDED, activated_on=None)
    return Contract.unscoped.filter(id__in=orders.values("contract")).exclude(cancelled).order_by("id")


def _condition(row: Model) -> Q:
    match row:
        case Offer():
            return Q(plan__offer=row) | Q(next_plan__offer=row)
        case Plan():
            return Q(plan=row) | Q(next_plan=row)
        case Version():
            return _condition(row.offer)
        case Layered() | Promotion() if row.contract_id:
            return Q(id=row.contract_id)
        case Layered():
            return _condition(row.plan or row.offer)  # type: ignore[arg-type]
        case Promotion():
            ordered_in_time = Q(created_at__date__lte=min(row.ends_on, timezone.localdate()))
            return _condition(row.plan or row.product) & ordered_in_time  # type: ignore[arg-type]
        case Product():
            return _offered(Product.objects.filter(id=row.id))
        case Destination():
            packages = Product.objects.filter(Q(destination=row) | Q(excluding=row))
            return _priced_by(Price.objects.filter(destination=row)) | _offered(packages)
    raise TypeError(f"No contract rests on a {type(row).__name__}.")


def _offered(products: QuerySet[Product]) -> Q:
    """Match the contracts that have a price for any of these products, or have ordered one."""
    ordered = Contract.unscoped.filter(orders__product__in=products).values("id")
    return _priced_by(ProductPrice.objects.filter(product__in=products)) | Q(id__in=ordered)


def _priced_by(rows: QuerySet[Price] | QuerySet[ProductPrice]) -> Q:
    """Match the contracts whose offer, plan or own prices include any of these rows."""
    plans = Plan.objects.filter(Q(offer__in=rows.values("offer")) | Q(id__in=rows.values("plan")))
    return Q(plan__in=plans) | Q(next_plan__in=plans) | Q(id__in=rows.values("contract"))
