"""What a contract is owed for outages. It is worked out afresh each time, less what has been given."""

import dataclasses
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal

from django.db import transaction
from django.db.models import Sum
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from billing.claims import downtime
from billing.claims.models import Outage
from billing.contracts.catalogue import included_in
from billing.contracts.models import Contract, Item
from billing.dates import add_months, month_of
from billing.invoices.models import Document
from billing.ledger.postings import lock_books
from billing.packages.months import ahead_key
from panel import money


@dataclass(frozen=True)
class Refund:
    key: str
    description: str
    net: Decimal  # What has not been given yet.
    claim_by: date | None  # None: it is granted without asking.


def counted_outages(contract: Contract) -> list[Outage]:
    """The operator's own faults, while the contract was in force and not suspended."""
    faults = list(Outage.affecting(contract.customer_id).filter(kind=Outage.Kind.FAULT))
    history = list(contract.events.order_by("day", "id").values_list("day", "status")) if faults else []

    def counts(day: date) -> bool:
        status = next((status for since, status in reversed(history) if since <= day), None)
        return contract.covers(day) and status != Contract.Status.SUSPENDED

    return [each for each in faults if counts(timezone.localdate(each.starts_at))]


def availability_of(outages: Iterable[Outage], year: int) -> Decimal:
    spells = [(each.starts_at, each.ends_at or max(timezone.now(), each.starts_at)) for each in outages]
    return downtime.availability(spells, year, timezone.get_default_timezone())


def owed_to(contract: Contract) -> list[Refund]:
    outages = counted_outages(contract)
    if not outages:
        return []
    over = [(each, each.ends_at) for each in outages if each.ends_at and each.ends_at <= timezone.now()]
    found = [
        *_for_long_outages(contract, over),
        *_for_late_repairs(contract, over),
        *_for_availability(contract, outages),
    ]
    left = [dataclasses.replace(each, net=money.to_grosz(each.net) - _given(contract, each.key)) for each in found]
    return [each for each in left if each.net > 0 and timezone.localdate() <= (each.claim_by or date.max)]


@transaction.atomic
def give(contract: Contract, claimed: bool) -> Decimal:
    """Those that need no claim, and with `claimed` the others too. Returns their sum."""
    lock_books(contract.customer_id)
    with translation.override(contract.customer.language):
        due = [each for each in owed_to(contract) if claimed or each.claim_by is None]
    for each in due:
        key = f"{each.key}:{contract.id}:{contract.items.count()}"
        Item.objects.create(
            customer_id=contract.customer_id,
            contract=contract,
            key=key,
            description=each.description,
            net=-each.net,
            on_package=each.claim_by is not None,
        )
    return sum((each.net for each in due), money.ZERO)


def _given(contract: Contract, key: str) -> Decimal:
    return -(contract.items.filter(key__startswith=f"{key}:").aggregate(total=Sum("net"))["total"] or money.ZERO)


def _for_long_outages(contract: Contract, over: list[tuple[Outage, datetime]]) -> Iterator[Refund]:
    hours = contract.terms().long_outage_hours
    days = downtime.days_touched([(each.starts_at, end) for each, end in over], hours, timezone.get_default_timezone())
    for month, count in Counter(day.replace(day=1) for day in days if hours and contract.covers(day)).items():
        description = _("Refund for an outage in %(month)s") % {"month": f"{month:%m.%Y}"}
        yield Refund(f"outage:{month}", description, contract.terms(month).monthly_fee * min(count, 30) / 30, None)


def _for_late_repairs(contract: Contract, over: list[tuple[Outage, datetime]]) -> Iterator[Refund]:
    percents: dict[date, Decimal] = defaultdict(Decimal)
    for outage, end in over:
        reported = outage.reported_at or outage.starts_at
        terms = contract.terms(day := timezone.localdate(reported))
        if terms.repair_hours:
            repair = end - reported - timedelta(minutes=outage.unhelped_minutes)
            percents[day.replace(day=1)] += downtime.late_hours(repair, terms.repair_hours) * terms.late_hour_percent
    for month, percent in percents.items():
        description = _("Refund for a late repair in %(month)s") % {"month": f"{month:%m.%Y}"}
        yield Refund(
            f"repair:{month}",
            description,
            (_fee_paid(contract, month) or money.ZERO) * min(percent, Decimal(100)) / 100,
            month_of(add_months(month, 1)).last,
        )


def _for_availability(contract: Contract, outages: list[Outage]) -> Iterator[Refund]:
    year = timezone.localdate().year - 1
    percent = downtime.refunded_percent(availability_of(outages, year), contract.terms(date(year, 12, 31)))
    fees = [fee for month in range(1, 13) if percent and (fee := _fee_paid(contract, date(year, month, 1))) is not None]
    if fees:
        description = _("Refund for availability in %(year)d") % {"year": year}
        yield Refund(
            f"availability:{year}",
            description,
            sum(fees) * min(percent, Decimal(100)) / 100 / len(fees),
            date(year + 1, 1, 31),
        )


def _fee_paid(contract: Contract, month: date) -> Decimal | None:
    """The price of the month's package, once its invoice is settled."""
    days = contract.active_days(month)
    paid = Document.objects.of(contract.customer_id).filter(key=ahead_key(contract, month), receivable__unpaid=0)
    return sum(included_in(contract, days.first).values(), money.ZERO) if days and paid.exists() else None
