"""The emails at 80%, 90% and 100% of packages or an allowance, and before packages lapse."""

from datetime import date, timedelta
from decimal import Decimal

from django.db import transaction
from django.db.models import Sum
from django.utils import timezone

from accounts.mail import notify
from accounts.models import Customer
from accounts.roles import Permission
from accounts.webhooks.events import emit
from accounts.webhooks.models import Topic
from billing.contracts.rules import contract_of
from billing.packages.allowance import allowance_in
from billing.packages.models import Gauge, Package
from panel import money, sql

THRESHOLDS = (80, 90, 100)
WARNING_DAYS = 3
ALLOWANCE = "allowance"
_READERS = {Permission.BILLING, Permission.SEND}
# A message counts once the carrier has accepted it. Units that lapsed were not used.
_USED = """
    SELECT gauge.id, used FROM packages_gauge gauge, LATERAL (
        SELECT start - sum(available + reserved) + coalesce((
            SELECT sum(available) FROM ledger_entry WHERE account_id = ANY(account_ids) AND kind = 'lapse'
        ), 0) AS used FROM ledger_account WHERE id = ANY(account_ids)
    ) measured
    WHERE reported < 100 AND used * 100 >= base * greatest(reported + 10, 80) AND {}
"""


def start_gauge(
    customer_id: int, pool: str, key: str, accounts: list[int], base: Decimal, start: Decimal, last_day: date
) -> None:
    """Start measuring the use of a pool's accounts, in place of any earlier gauge of that pool.

    `start` is what the accounts hold now, and `base` is the amount that counts as 100%. Thresholds that the earlier
    gauge crossed just before are reported first. A repeated key only updates the base.
    """
    old = Gauge.objects.of(customer_id).filter(pool=pool).first()
    if old and old.key == key:
        Gauge.unscoped.filter(id=old.id).update(base=base)
        return
    if old:
        _report(old.id)
        old.delete()
    Gauge.objects.create(
        customer_id=customer_id, pool=pool, key=key, account_ids=accounts, base=base, start=start, last_day=last_day
    )


def follow_allowances() -> None:
    """Bring the gauges of allowances up to date. An allowance changes within its month if the contract's end does."""
    today = timezone.localdate()
    for gauge in Gauge.unscoped.filter(pool=ALLOWANCE, last_day__gte=today.replace(day=1)):
        contract = contract_of(gauge.customer_id)
        days = contract.active_days(today) if contract else None
        if contract and days and (base := allowance_in(contract, today)) not in (gauge.base, money.ZERO):
            Gauge.unscoped.filter(id=gauge.id).update(base=base, last_day=days.last)


def report_thresholds() -> None:
    """Report every gauge that has crossed a new threshold, also one that ended yesterday."""
    for gauge_id, _used in sql.rows(_USED.format("last_day >= %s"), [timezone.localdate() - timedelta(days=1)]):
        _report(gauge_id)


@transaction.atomic
def _report(gauge_id: int) -> None:
    """Send an email and a webhook event for each threshold that a gauge has crossed since its last report."""
    gauge = Gauge.unscoped.select_for_update().filter(id=gauge_id).first()
    if gauge is None:
        return
    for _id, used in sql.rows(_USED.format("gauge.id = %s"), [gauge_id]):
        package = Package.objects.of(gauge.customer_id).filter(key=gauge.key).first()
        left = max(0, gauge.base - used)
        crossed = [percent for percent in THRESHOLDS if gauge.reported < percent and used * 100 >= gauge.base * percent]
        for percent in crossed:
            context = {"percent": percent, "gauge": gauge, "package": package, "left": left}
            notify(gauge.customer, _READERS, "usage", context, f"usage:{gauge.customer_id}:{gauge.key}:{percent}")
            gauge.reported = percent
            figures = {
                "percent": percent,
                "of": "packages" if package else "allowance",
                "left": money.plain(Decimal(left)),
            }
            emit(gauge.customer_id, Topic.USAGE, [figures])
        gauge.save(update_fields=["reported"])


def warn_of_lapses() -> None:
    """Email the customers who have units that lapse within `WARNING_DAYS`.

    A monthly package is replaced the next day, so it gets no warning.
    """
    today = timezone.localdate()
    ending = Package.unscoped.filter(
        is_extendable=True, account__available__gt=0, last_day__range=(today, today + timedelta(days=WARNING_DAYS))
    )
    for customer_id, last_day, units in ending.values_list("customer", "last_day").annotate(Sum("account__available")):
        context = {"last_day": last_day, "units": units}
        customer = Customer.objects.get(id=customer_id)
        notify(customer, _READERS, "package_lapsing", context, f"lapsing:{customer_id}:{last_day}")
