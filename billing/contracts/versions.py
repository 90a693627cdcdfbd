"""Announcing new terms and prices, with the notice that the contracts demand."""

import copy
import functools
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import get_language
from django.utils.translation import gettext as _

from accounts.mail import notify
from accounts.roles import Permission
from billing.contracts import deadlines, lifecycle
from billing.contracts.catalogue import catalogue
from billing.contracts.deadlines import DAY
from billing.contracts.dependants import accepted_by, resting_on
from billing.contracts.models import Contract, Event
from billing.offers.models import Layered, Offer, Price, Term, Version
from billing.offers.price_list import price_rows, term_rows
from billing.offers.products import ProductPrice
from billing.offers.tariffs import applying
from panel import money
from panel.errors import Refusal

DATED_ROWS = (Term, Price, ProductPrice)
Difference = tuple[str, str, str]


def bound_by(offer: Offer) -> QuerySet[Contract]:
    """Find the live contracts on any of an offer's plans, also those that await activation."""
    return resting_on(offer)


def offer_of(row: Layered) -> Offer:
    """Return the offer that a shared term or price belongs to, directly or through its plan."""
    return row.plan.offer if row.plan else Offer.objects.get(id=row.offer_id or 0)


def rows_from(offer: Offer, day: date) -> list[QuerySet[Any]]:
    """Find the terms, prices and prices of products, of an offer and its plans, that start on a day."""
    return [model.objects.filter(Q(offer=offer) | Q(plan__offer=offer), valid_from=day) for model in DATED_ROWS]


def in_force(offer: Offer, day: date | None = None) -> Version | None:
    """Return the offer's version on a day, by default today. It is None while the offer has only its first terms."""
    return offer.versions.filter(starts_on__lte=day or timezone.localdate()).last()


def legal_texts(offer: Offer, day: date) -> list[tuple[str, list[str]]]:
    """Return the operator's own terms of service and licence on a day, each as a title and paragraphs.

    Each comes from the latest version that has it.
    """
    editions = offer.versions.filter(starts_on__lte=day)
    sections = []
    for field, title in (("text", _("Terms of service")), ("licence", _("Software licence"))):
        if text := editions.exclude(**{field: ""}).values_list(field, flat=True).last():
            sections.append((title, [line for line in text.splitlines() if line.strip()]))
    return sections


def earliest_start(offer: Offer, announced: date | None = None) -> date:
    """Return the first day on which a change can start, so that every contract gets the notice it is owed."""
    announced = announced or timezone.localdate()
    today = timezone.localdate()
    contracts = bound_by(offer)
    with_own_terms = contracts.filter(id__in=Term.objects.exclude(contract=None).values("contract"))
    # One unsaved contract for each plan stands for all those that have no terms of their own.
    plans = offer.plans.filter(Q(id__in=contracts.values("plan")) | Q(id__in=contracts.values("next_plan")))
    typical = [Contract(plan=plan) for plan in plans]
    starts = [deadlines.earliest_change(announced, contract.terms(today)) for contract in [*with_own_terms, *typical]]
    return max(starts, default=announced)


def check_notice(offer: Offer, starts_on: date) -> None:
    """Raise Refusal if a change that is announced today cannot start as early as `starts_on`."""
    if starts_on < (earliest := earliest_start(offer)):
        message = _("That gives customers too little notice. Announced today, a change can start on %(day)s.")
        raise Refusal("notice_too_short", message % {"day": date_format(earliest)})


@transaction.atomic
def announce(version: Version, however_late: bool = False) -> None:
    """Email a version to every customer whom it will bind.

    It raises Refusal if the version has been announced already, or, without `however_late`, if the notice is too short.
    """
    if not however_late:
        check_notice(version.offer, version.starts_on)
    unannounced = Version.objects.filter(id=version.id, announced_on=None)
    if not unannounced.update(announced_on=timezone.localdate(), told_at=timezone.now()):
        raise Refusal("announced", _("This version has been announced already."), status=409)
    version.refresh_from_db()
    _tell(bound_by(version.offer).exclude(id__in=accepted_by(version)), version, "new_terms")


def announce_again(version: Version) -> None:
    """Email an announced version anew, after it was mended. The time to object starts again."""
    version.told_at = timezone.now()
    version.save(update_fields=["told_at"])
    _tell(bound_by(version.offer), version, "new_terms", is_mended=True)


def follow_edit(version: Version, old_day: date) -> None:
    """Move an edited version's rows along with its first day, and tell again those who were told."""
    today = timezone.localdate()
    if old_day != version.starts_on and old_day > today:
        for rows in rows_from(version.offer, old_day):
            rows.update(valid_from=version.starts_on)
    if version.announced_on and version.starts_on >= today:
        announce_again(version)


def going_with(version: Version) -> list[Term | Price | ProductPrice]:
    """List the terms and prices that `withdraw` would delete: a version's own, unless it has started."""
    if version.starts_on <= timezone.localdate():
        return []
    return [row for rows in rows_from(version.offer, version.starts_on) for row in rows]


@transaction.atomic
def withdraw(version: Version) -> None:
    """Take a version back, with the rows that have not started, and tell those who were told of it."""
    for row in going_with(version):
        row.delete()
    version.withdrawn_on = timezone.localdate()
    version.save()
    if version.announced_on:
        _tell(bound_by(version.offer), version, "terms_withdrawn")
    if not Event.unscoped.filter(version=version).exists():
        version.delete()


def _tell(contracts: QuerySet[Contract], version: Version, template: str, **more: object) -> None:
    """Email a version to these contracts' owners and accountants, with what it changes for each."""
    with_own_rows = {
        contract_id
        for model in DATED_ROWS
        for contract_id in model.objects.exclude(contract=None).values_list("contract", flat=True)
    }
    known: dict[object, list[Difference]] = {}

    def differences_for(contract: Contract) -> list[Difference]:
        """Work them out once for each plan and language, unless the contract has something of its own."""
        is_special = contract.id in with_own_rows or contract.next_plan_id or contract.plan_since
        key = (contract if is_special else contract.plan, get_language())
        if key not in known:
            known[key] = differences(contract, version)
        return known[key]

    for contract in contracts:
        context = more | {
            "version": version,
            "contract": contract,
            "differences": functools.partial(differences_for, contract),  # Called in each reader's language.
            "deadline": last_day_to_object(contract, version) if _is_news_to(contract, version) else None,
        }
        notify(contract.customer, {Permission.MANAGE, Permission.BILLING}, template, context)


def announce_if_last_day(version: Version) -> None:
    """Announce a version if tomorrow would be too late to do so.

    Its rows take effect whether or not staff remember to announce it.
    """
    if version.starts_on < earliest_start(version.offer, timezone.localdate() + DAY):
        announce(version, however_late=True)


def last_day_to_object(contract: Contract, version: Version) -> date | None:
    """Return the contract's last day to object to a version, or None if it is unannounced or cannot be opposed."""
    if version.announced_on is None:
        return None
    announced = timezone.localdate(version.told_at) if version.told_at else version.announced_on
    return deadlines.last_day_to_object(announced, version.starts_on, contract.terms(announced), version.by_law)


def open_to_objection(contract: Contract, day: date) -> list[Version]:
    """List the versions announced since the contract was ordered to which it can still object on a day."""
    if not (contract.status in lifecycle.IN_FORCE or contract.covers(day)) or contract.frozen_on:
        return []
    announced = contract.plan.offer.versions.filter(announced_on__lte=day)
    return [
        version
        for version in announced
        if _is_news_to(contract, version) and day <= (last_day_to_object(contract, version) or date.min)
    ]


def _is_news_to(contract: Contract, version: Version) -> bool:
    """Tell whether a version changes what the customer ordered: it was neither in force then, nor announced."""
    ordered_at = contract.ordered_at
    if version.starts_on <= timezone.localdate(ordered_at):
        return False
    if version.told_at:
        return version.told_at > ordered_at
    return (version.announced_on or date.min) >= timezone.localdate(ordered_at)


def differences(contract: Contract, version: Version) -> list[Difference]:
    """What the version changes for a contract that does not object: a name, the old value and the new."""
    accepting = copy.copy(contract)
    accepting.frozen_on = None
    return _differences_on(accepting, version.starts_on)


def planned_changes(contract: Contract) -> list[tuple[str, list[str]]]:
    """List the changes that are already set for later days, so that whoever orders now agrees to them knowingly.

    Each is a title and its sentences. A version that is not announced yet is left out, because it will be.
    """
    offer = contract.plan.offer
    today = timezone.localdate()
    coming = {version.starts_on: version for version in offer.versions.filter(starts_on__gt=today)}
    days = set(coming)
    for model in DATED_ROWS:
        rows = model.objects.filter(applying(contract.plan, date.max, contract.id), valid_from__gt=today)
        days |= set(rows.values_list("valid_from", flat=True))
    sections = []
    for day in sorted(days):
        version = coming.get(day)
        if version and not version.announced_on:
            continue
        sentences = [f"{name}: {old} → {new}" for name, old, new in _differences_on(contract, day)]
        if version:
            sentences = [version.summary, *sentences, *filter(str.strip, version.text.splitlines())]
        if sentences:
            sections.append((_("New terms from %(day)s") % {"day": date_format(day)}, sentences))
    return sections


def _differences_on(contract: Contract, day: date) -> list[Difference]:
    before = _figures(contract, day - DAY)
    after = _figures(contract, day)
    return [
        (name, before.get(name, "–"), after.get(name, "–"))
        for name in before | after
        if before.get(name) != after.get(name)
    ]


def _figures(contract: Contract, day: date) -> dict[str, str]:
    """Return every term and price of a contract on a day, in words, by its name."""
    tariff = contract.tariff(day)
    figures = dict(term_rows(tariff.terms))
    for row in price_rows(tariff):
        for label, amount in row.priced():
            figures[f"{label}: {row.destination}"] = money.display_rate(amount)
    for product, price in catalogue(contract, day, promoted=False).items():
        figures[str(product)] = money.display_sum(price)
    return figures
