from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from django.db.models import Sum
from django.utils import timezone

from billing.ledger.models import Entry
from billing.packages.models import Gauge, Package

PACE_DAYS = 7


@dataclass(frozen=True)
class Pool:
    """Live packages that cover the same messages."""

    packages: Sequence[Package]
    units: int
    base: int
    last_day: date
    runs_out_on: date | None  # At the present pace; None if it lasts to its last day.


def pools_of(packages: Sequence[Package]) -> list[Pool]:
    pools = []
    for name in dict.fromkeys(package.pool for package in packages):
        same = [package for package in packages if package.pool == name]
        units = int(sum(each.account.available for each in same))
        last_day = max(each.last_day for each in same)
        base = Gauge.objects.of(same[0].customer_id).filter(pool=name).values_list("base", flat=True).first()
        pools.append(Pool(same, units, max(units, int(base or 0)), last_day, _runs_out_on(same[0], units, last_day)))
    return pools


def _runs_out_on(oldest: Package, units: int, last_day: date) -> date | None:
    """The pace is that of the last seven days, or of as many as the customer has had such packages for."""
    now = timezone.now()
    same_kind = {name: getattr(oldest, name) for name in ("service", "destination", "excluding")}
    kin = Package.objects.of(oldest.customer_id).filter(**same_kind).exclude(activated_at=None)
    recent = Entry.unscoped.filter(
        account__package__in=kin, kind=Entry.Kind.SETTLE, created_at__gte=now - timedelta(PACE_DAYS)
    )
    used = -(recent.aggregate(total=Sum("reserved"))["total"] or 0)
    days = min(PACE_DAYS, (now - (kin.earliest("activated_at").activated_at or now)).days + 1)
    if not used or (ahead := int(units * days / used)) > (last_day - timezone.localdate()).days:
        return None
    return timezone.localdate() + timedelta(days=ahead)
