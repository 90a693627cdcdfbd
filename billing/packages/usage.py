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
from billing.contracts.catalogue import catalogue
from billing.contracts.models import Contract
from billing.contracts.rules import contract_of
from billing.dates import Span
from billing.ledger.models import Account
from billing.packages.allowance import allowance_in, used_by_other_contracts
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
    gauge crossed just before are reported first. A repeated key only updates the base and the last day.
    """
    old = Gauge.objects.of(customer_id).filter(pool=pool).first()
    if old and old.key == key:
        Gauge.unscoped.filter(id=old.id).update(base=base, last_day=last_day)
        return
    if old:
        if old.last_day >= _yesterday():
            _report(old.id)
        old.delete()
    Gauge.objects.create(
        customer_id=customer_id, pool=pool, key=key, account_ids=accounts, base=base, start=start, last_day=last_day
    )


def measure_allowance(contract: Contract, account: Account, days: Span) -> None:
    """Start measuring the use of a contract's allowance in the month of these days, if it has one."""
    if allowance := allowance_in(contract, days.first):
        key = _allowance_key(contract, days.first)
        start = -used_by_other_contracts(contract, account)
        start_gauge(contract.customer_id, ALLOWANCE, key, [account.id], allowance, start, days.last)


def _allowance_key(contract: Contract, day: date) -> str:
    """Name an allowance by its month, and also by its contract if the customer had another earlier in that month."""
    period = day.replace(day=1)
    if contract.activated_on and contract.activated_on > period:
        earlier = Contract.objects.of(contract.customer_id).filter(id__lt=contract.id, ends_on__gte=period)
        if earlier.exists():
            return f"{period}:{contract.id}"
    return str(period)


def follow_allowances() -> None:
    """Bring the gauges of allowances up to date. An allowance changes within its month if the contract's end does."""
    today = timezone.localdate()
    for gauge in Gauge.unscoped.filter(pool=ALLOWANCE, last_day__gte=today.replace(day=1)):
        contract = contract_of(gauge.customer_id)
        days = contract.active_days(today) if contract else None
        if not (contract and days and gauge.key == _allowance_key(contract, today)):
            continue
        base = allowance_in(contract, today)
        if base and (base, days.last) != (gauge.base, gauge.last_day):
            Gauge.unscoped.filter(id=gauge.id).update(base=base, last_day=days.last)


def report_thresholds() -> None:
    """Report every gauge that has crossed a new threshold, also one that ended yesterday."""
    for gauge_id, _used in sql.rows(_USED.format("last_day >= %s"), [_yesterday()]):
        _report(gauge_id)


def _yesterday() -> date:
    return timezone.localdate() - timedelta(days=1)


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

    A monthly package is replaced the next day, so it gets no warning. Nor does a customer who cannot extend theirs.
    """
    today = timezone.localdate()
    ending = Package.unscoped.filter(
        is_extendable=True, account__available__gt=0, last_day__range=(today, today + timedelta(days=WARNING_DAYS))
    )
    for customer_id, last_day, units in ending.values_list("customer", "last_day").annotate(Sum("account__available")):
        if not _can_extend(contract_of(customer_id), last_day):
            continue
        context = {"last_day": last_day, "units": units}
        customer = Customer.objects.get(id=customer_id)
        notify(customer, _READERS, "package_lapsing", context, f"lapsing:{customer_id}:{last_day}")


def _can_extend(contract: Contract | None, last_day: date) -> bool:
    """Tell whether a contract outlasts a package's last day, and offers a package that would extend it."""
    if contract is None or not contract.covers(last_day + timedelta(days=1)):
        return False
    return any(product.units and product.valid_days for product in catalogue(contract))
