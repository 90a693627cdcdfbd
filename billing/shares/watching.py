"""Noticing that one network takes too large a share of a customer's SMS."""

from typing import Any

from django.db import transaction
from django.db.models import QuerySet, Sum
from django.utils import timezone

from accounts.mail import notify_staff
from billing.contracts.models import Contract
from billing.dates import add_months
from billing.ledger.models import Charge
from billing.ledger.postings import current_period
from billing.offers.directions import Network
from billing.offers.rating import BROADER
from billing.offers.terms import Terms
from billing.packages.models import Package
from billing.shares.models import Imbalance


def sms_charges(contract: Contract) -> QuerySet[Charge]:
    """Find the contract's charges for Eco and Full SMS."""
    return Charge.objects.of(contract.customer_id).filter(contract=contract, service__in=BROADER)


def charges_of(contract: Contract, package: Package) -> QuerySet[Charge]:
    """Find the contract's SMS charges that draw on a package."""
    first = timezone.localdate(package.activated_at).replace(day=1)
    return sms_charges(contract).filter(period__gte=first, draws__has_key=str(package.account_id))


def watch(contract: Contract) -> None:
    """Check whether one network takes too large a share of a contract's SMS, and record it if so.

    A prepaid customer is judged by the package, and others by the month, also just after its end.
    """
    terms = contract.terms()
    last_month = add_months(current_period(), -1)
    if not terms.network_share:
        return
    if terms.prepaid:
        recent = Package.objects.of(contract.customer_id).filter(last_day__gte=last_month)
        for package in recent.exclude(activated_at=None):
            _judge(contract, terms, charges_of(contract, package), package=package)
    else:
        for period in (last_month, current_period()):
            _judge(contract, terms, sms_charges(contract).filter(period=period), period=period)


@transaction.atomic
def _judge(contract: Contract, terms: Terms, charges: QuerySet[Charge], **scope: Any) -> None:
    """Record the largest network's share of these charges if it is too large, and tell staff the first time."""
    counts = dict(charges.values_list("network").annotate(sent=Sum("settled")))
    total = sum(counts.values())
    largest_count, network = max((counts.get(name, 0), name) for name in Network.values if name != Network.OTHER)
    figures = {"network": network, "messages": largest_count, "total": total}
    if total >= max(1, terms.network_share_from) and largest_count * 100 > total * terms.network_share:
        imbalance, is_new = Imbalance.unscoped.update_or_create(
            figures, customer_id=contract.customer_id, contract=contract, **scope
        )
        if is_new:
            notify_staff("shares.view_imbalance", "imbalance", {"imbalance": imbalance}, f"imbalance:{imbalance.id}")
    elif total:  # It has evened out.
        contract.imbalances.filter(**scope).update(**figures, is_handled=True)
