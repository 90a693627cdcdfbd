"""What a contract is owed for outages. It is worked out afresh each time, less what has been given."""

import dataclasses
import uuid
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal

from django.db import transaction
from django.db.models import QuerySet, Sum
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from billing.claims import downtime
from billing.claims.models import Outage
from billing.contracts.catalogue import included_in
from billing.contracts.models import Contract, Item
from billing.dates import add_months, month_of
from billing.invoices.models import Document
from billing.invoices.reissuing import standing_invoice
from billing.ledger.postings import lock_books
from billing.packages.months import ahead_key
from panel import money


@dataclass(frozen=True)
class Refund:
    """An amount that a contract is owed for one month's or one year's outages."""

    key: str
    description: str
    net: Decimal  # What has not been given yet.
    claim_by: date | None  # None: it is granted without asking.


def counted_outages(contract: Contract) -> list[Outage]:
    """List the outages that earn refunds: the operator's faults, while the contract was in force and not suspended."""
    faults = list(Outage.affecting(contract.customer_id).filter(kind=Outage.Kind.FAULT))
    history = list(contract.history.order_by("day", "id").values_list("day", "status")) if faults else []

    def counts(day: date) -> bool:
        status = next((status for since, status in reversed(history) if since <= day), None)
        return contract.covers(day) and status != Contract.Status.SUSPENDED

    return [outage for outage in faults if counts(timezone.localdate(outage.starts_at))]


def availability_of(outages: Iterable[Outage], year: int) -> Decimal:
    """Return a year's availability in percent. An outage that has not ended counts up to now."""
    spells = [(outage.starts_at, outage.ends_at or max(timezone.now(), outage.starts_at)) for outage in outages]
    return downtime.availability(spells, year, timezone.get_default_timezone())


def owed_to(contract: Contract) -> list[Refund]:
    """List the refunds that the contract has earned and not been given, without those too late to claim."""
    outages = counted_outages(contract)
    if not outages:
        return []
    earned = _earned(contract, outages, [timezone.localdate().year - 1])
    owed = []
    for refund in earned:
        net = money.to_grosz(refund.net) - _already_given(contract, refund.key)
        if net > 0 and timezone.localdate() <= (refund.claim_by or date.max):
            owed.append(dataclasses.replace(refund, net=net))
    return owed


def _earned(contract: Contract, outages: list[Outage], years: Iterable[int]) -> list[Refund]:
    """List all that these outages earn, given or not, with the refunds for availability in these years."""
    ended = [(outage, outage.ends_at) for outage in outages if outage.ends_at and outage.ends_at <= timezone.now()]
    return [
        *_for_long_outages(contract, ended),
        *_for_late_repairs(contract, ended),
        *(refund for year in years for refund in _for_availability(contract, outages, year)),
    ]


def refund_items() -> QuerySet[Item]:
    """Find every contract's invoice lines that give or take back a refund for outages."""
    return Item.unscoped.filter(key__regex=r"^(outage|repair|availability):")


@transaction.atomic
def take_back_excess(contract: Contract, also_invoiced: bool = True) -> None:
    """Bring the refunds that were given down to what the outages earn as they are now recorded.

    A line that waits for an invoice is reduced or removed. What has been invoiced is charged back on the next invoice.
    """
    lock_books(contract.customer_id)
    given: dict[str, list[Item]] = defaultdict(list)
    for item in refund_items().filter(contract=contract).order_by("-id"):
        kind, period, *_rest = item.key.split(":")
        given[f"{kind}:{period}"].append(item)
    years = [int(key.removeprefix("availability:")) for key in given if key.startswith("availability:")]
    earned = {refund.key: money.to_grosz(refund.net) for refund in _earned(contract, counted_outages(contract), years)}
    for key, items in given.items():
        excess = _already_given(contract, key) - earned.get(key, money.ZERO)
        for item in items:
            if not item.billed_with and (part := min(excess, -item.net)) > 0:
                excess -= part
                item.net += part
                if item.net:
                    item.save()
                else:
                    item.delete()
        if excess > 0 and also_invoiced:
            with translation.override(contract.customer.language):
                description = _("%(refund)s: taken back after the outage was corrected")
            _add_item(contract, key, description % {"refund": items[-1].description}, excess)


def _add_item(contract: Contract, key: str, description: str, net: Decimal, on_package: bool = False) -> None:
    Item.objects.create(
        customer_id=contract.customer_id,
        contract=contract,
        key=f"{key}:{uuid.uuid4().hex}",
        description=description,
        net=net,
        on_package=on_package,
    )


@transaction.atomic
def give(contract: Contract, claimed: bool) -> Decimal:
    """Put the refunds that are owed on the coming invoices, and return their net sum.

    It gives those that need no claim, and with `claimed` the others too.
    """
    lock_books(contract.customer_id)
    with translation.override(contract.customer.language):
        due = [refund for refund in owed_to(contract) if claimed or refund.claim_by is None]
    for refund in due:
        _add_item(contract, refund.key, refund.description, -refund.net, on_package=refund.claim_by is not None)
    return sum((refund.net for refund in due), money.ZERO)


def _already_given(contract: Contract, key: str) -> Decimal:
    return -(contract.items.filter(key__startswith=f"{key}:").aggregate(total=Sum("net"))["total"] or money.ZERO)


def _for_long_outages(contract: Contract, ended: list[tuple[Outage, datetime]]) -> Iterator[Refund]:
    """Yield for each month 1/30 of the fee for each day that a long outage touched: 6.00 for two days of 90.00."""
    spells = [(outage.starts_at, end) for outage, end in ended]
    zone = timezone.get_default_timezone()
    for month in sorted({day.replace(day=1) for day in downtime.days_touched(spells, 0, zone)}):
        active = contract.active_days(month)
        hours = contract.terms(active.first).long_outage_hours if active else 0
        days = downtime.days_touched(spells, hours, zone) if hours else set()
        count = sum(day.replace(day=1) == month and contract.covers(day) for day in days)
        if not count:
            continue
        description = _("Refund for an outage in %(month)s") % {"month": f"{month:%m.%Y}"}
        yield Refund(f"outage:{month}", description, contract.terms(month).monthly_fee * min(count, 30) / 30, None)


def _for_late_repairs(contract: Contract, ended: list[tuple[Outage, datetime]]) -> Iterator[Refund]:
    """Yield for each month a percentage of its package's fee for each started hour by which repairs were late."""
    percents: dict[date, Decimal] = defaultdict(Decimal)
    for outage, end in ended:
        reported = outage.reported_at or outage.starts_at
        day = timezone.localdate(reported)
        terms = contract.terms(day)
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


def _for_availability(contract: Contract, outages: list[Outage], year: int) -> Iterator[Refund]:
    """Yield a share of a year's average paid monthly fee, if that year's availability was too low."""
    percent = downtime.refunded_percent(availability_of(outages, year), contract.terms(date(year, 12, 31)))
    if not percent:
        return
    by_month = [_fee_paid(contract, date(year, month, 1)) for month in range(1, 13)]
    fees = [fee for fee in by_month if fee is not None]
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
    invoice = Document.objects.of(contract.customer_id).filter(key=ahead_key(contract, month)).first()
    if not (days and invoice) or standing_invoice(invoice).receivable.unpaid:
        return None
    return sum(included_in(contract, days.first).values(), money.ZERO)
