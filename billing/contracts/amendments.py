"""Recording and announcing the changes to the price list that `safeguards` has allowed."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from typing import Any

from django.conf import settings
from django.utils import timezone, translation
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from billing.contracts import copies, lifecycle, versions
from billing.contracts.dependants import resting_on
from billing.contracts.models import Contract, Event
from billing.contracts.safeguards import Change, is_new_on_sale
from billing.offers.models import Layered, Offer, Promotion, Term, Version
from billing.offers.price_list import row_in_words
from panel import money


def announce(changes: Iterable[Change], actor: str) -> None:
    """Tell the customers whom these saved changes concern. Each gets one email for a contract or a version."""
    by_contract: dict[Contract, list[Change]] = defaultdict(list)
    days: set[tuple[Offer, date]] = set()
    for change in changes:
        row = change.rows[0]
        if not change.fields:
            continue
        if isinstance(row, Promotion):
            for contract in _concerned_by_promotion(change):
                by_contract[contract].append(change)
        elif isinstance(row, Layered) and row.contract_id:
            for contract in resting_on(row):
                by_contract[contract].append(change)
        elif isinstance(row, Layered) and resting_on(row).exists() and not is_new_on_sale(change):
            days |= {(versions.offer_of(row), each.valid_from) for each in change.rows}
        elif isinstance(row, Version) and change.before and change.after:
            versions.follow_edit(change.after, change.before.starts_on)
    for contract, own in by_contract.items():
        _record(contract, own, actor)
    for offer, day in days:
        _announce_day(offer, day)


def announce_limit(contract: Contract, actor: str) -> None:
    """Put a contract's new monthly limit in its history, and tell the customer. A prepaid one has no use for it."""
    lifecycle.lock(contract)
    if contract.terms().prepaid or not lifecycle.allows(contract, Event.Kind.AMENDED):
        return
    with translation.override(contract.customer.language):
        note = _("There is no monthly limit any more.")
        if contract.monthly_limit is not None:
            note = _("The monthly limit is now %(amount)s net.") % {"amount": money.display_sum(contract.monthly_limit)}
    lifecycle.record(contract, Event.Kind.AMENDED, note=note, actor=actor)


def _concerned_by_promotion(change: Change) -> set[Contract]:
    """Find those whose own promotion it is, or else those for whom a running promotion is cut short."""
    before, after = change.before, change.after
    concerned = {contract for row in change.rows if row.contract_id for contract in resting_on(row)}
    if before and after and before.starts_on <= timezone.localdate() and after.ends_on < before.ends_on:
        concerned |= set(resting_on(before))
    return concerned


def _announce_day(offer: Offer, day: date) -> None:
    """Announce an offer's changed rows, unless they wait in a version that staff have yet to announce."""
    version = offer.versions.filter(starts_on=day).first()
    if version is None:
        with translation.override(settings.LANGUAGE_CODE):
            summary = _("Prices or terms change.")
        versions.announce(Version.objects.create(offer=offer, starts_on=day, summary=summary))
    elif version.announced_on:
        versions.announce_again(version)


def _record(contract: Contract, changes: list[Change], actor: str) -> None:
    lifecycle.lock(contract)
    if not lifecycle.allows(contract, Event.Kind.AMENDED):  # It has just ended.
        return
    copies.redraw_if_unsigned(contract)
    with translation.override(contract.customer.language):
        note = "\n".join(_in_words(change) for change in changes)
        if any(_is_fee_from_mid_month(contract, change.after) for change in changes):
            note += "\n" + _(
                "A month is billed at the fee of its first day, so the new fee counts from the next month."
            )
    lifecycle.record(contract, Event.Kind.AMENDED, note=note, actor=actor)


def _is_fee_from_mid_month(contract: Contract, row: Any) -> bool:
    if not isinstance(row, Term) or row.name != "monthly_fee":
        return False
    days = contract.active_days(row.valid_from)
    return days is not None and days.first < row.valid_from


def _in_words(change: Change) -> str:
    if change.after is None:
        return _("Withdrawn: %(what)s") % {"what": _dated(change.before)}
    if change.before is None:
        return _dated(change.after)
    return f"{_dated(change.before)} → {_dated(change.after)}"


def _dated(row: Any) -> str:
    if isinstance(row, Promotion):
        days = {"first": date_format(row.starts_on), "last": date_format(row.ends_on)}
        return f"{row}, " + _("from %(first)s to %(last)s") % days
    return f"{row_in_words(row)}, " + _("from %(day)s") % {"day": date_format(row.valid_from)}
