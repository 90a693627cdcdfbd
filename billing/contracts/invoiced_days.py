"""Which contracts have been invoiced for days that a term, a price or a promotion would reach."""

from django.db.models import CharField, Exists, OuterRef, Q, QuerySet, Value
from django.db.models.functions import Cast, Concat

from billing.contracts.dependants import ever_resting_on
from billing.contracts.models import Contract
from billing.dates import Span
from billing.invoices.models import Document
from billing.offers.models import Layered, Promotion
from billing.offers.products import Product, ProductPrice


def invoiced_under(row: Layered | Promotion, days: Span) -> QuerySet[Contract]:
    """Find the contracts, also ended ones, that a row applies to and that have any of these days invoiced.

    A closed month counts whole. A package that is invoiced ahead has the price of its first day.
    """
    is_invoiced = Q(closings__period__range=(days.first.replace(day=1), days.last))
    if _prices_a_plan_s_package(row):
        prefix = Concat(Value("ahead:"), Cast(OuterRef("id"), CharField()), Value(":"))
        ahead = Document.unscoped.filter(customer=OuterRef("customer"), key__startswith=prefix, period_from__range=days)
        is_invoiced |= Q(Exists(ahead))
    in_force = Q(activated_on__lte=days.last) & (Q(ends_on=None) | Q(ends_on__gte=days.first))
    return ever_resting_on(row).filter(in_force, is_invoiced).distinct()


def _prices_a_plan_s_package(row: Layered | Promotion) -> bool:
    if isinstance(row, Promotion) and row.plan_id:
        return True
    product = row.product if isinstance(row, Promotion | ProductPrice) else None
    return product is not None and product.billing == Product.Billing.AHEAD
