"""A customer's pools of packages: what is left, and when it will run out."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from django.db.models import Sum
from django.utils import timezone

from accounts.models import Customer
from billing.ledger.models import Entry
from billing.packages.models import Gauge, Package

PACE_DAYS = 7
SPENT_SHOWN_FOR = timedelta(days=90)


@dataclass(frozen=True)
class Pool:
    """Packages that cover the same messages. `units` is what is left of the `base` that they started with."""

    packages: Sequence[Package]
    units: int
    base: int
    last_day: date
    runs_out_on: date | None  # At the present pace; None if it lasts to its last day.

    @property
    def has_lapsed(self) -> bool:
        """Whether its last day has passed."""
        return self.last_day < timezone.localdate()


def pools_of(packages: Sequence[Package]) -> list[Pool]:
    """Group a customer's live packages, given oldest first, into pools, each with its forecast."""
    pools = []
    for name in dict.fromkeys(package.pool for package in packages):
        members = [package for package in packages if package.pool == name]
        oldest = members[0]
        units = int(sum(package.account.available for package in members))
        last_day = max(package.last_day for package in members)
        base = Gauge.objects.of(oldest.customer_id).filter(pool=name).values_list("base", flat=True).first()
        pools.append(Pool(members, units, max(units, int(base or 0)), last_day, _runs_out_on(oldest, units, last_day)))
    return pools


def spent_pools(customer: Customer, live: Sequence[Package]) -> list[Pool]:
    """List the pools that have lately been used up or have lapsed, each with its latest package.

    A monthly package is left out after its month: it has been renewed, or was not meant to be.
    """
    today = timezone.localdate()
    gauges = Gauge.objects.of(customer).filter(last_day__gte=today - SPENT_SHOWN_FOR)
    pools = []
    for gauge in gauges.exclude(pool__in=[package.pool for package in live]).order_by("id"):
        package = Package.objects.of(customer).filter(key=gauge.key).first()
        if package and (package.is_extendable or today <= gauge.last_day):
            pools.append(Pool([package], 0, int(gauge.base), gauge.last_day, None))
    return pools


def _runs_out_on(oldest: Package, units: int, last_day: date) -> date | None:
    """Estimate the day on which the units run out. Return None if they last until `last_day`.

    The pace is that of the last seven days, or of as many as the customer has had such packages for.
    """
    now = timezone.now()
    same_kind = {name: getattr(oldest, name) for name in ("service", "destination", "excluding")}
    similar_packages = Package.objects.of(oldest.customer_id).filter(**same_kind).exclude(activated_at=None)
    recent = Entry.unscoped.filter(
        account__package__in=similar_packages, kind=Entry.Kind.SETTLE, created_at__gte=now - timedelta(PACE_DAYS)
    )
    used = -(recent.aggregate(total=Sum("reserved"))["total"] or 0)
    first_activated = similar_packages.earliest("activated_at").activated_at or now
    days_measured = min(PACE_DAYS, (now - first_activated).days + 1)
    if not used:
        return None
    days_left = int(units * days_measured / used)
    if days_left > (last_day - timezone.localdate()).days:
        return None
    return timezone.localdate() + timedelta(days=days_left)
