"""Announcing new terms and prices, with the notice that the contracts demand."""

from datetime import date

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from accounts.mail import notify
from accounts.roles import Permission
from billing.contracts import deadlines, lifecycle
from billing.contracts.catalogue import catalogue
from billing.contracts.deadlines import DAY
from billing.contracts.models import Contract
from billing.offers.models import Offer, Term, Version
from billing.offers.price_list import price_rows, term_rows
from panel import money
from panel.errors import Refusal


def bound_by(offer: Offer) -> QuerySet[Contract]:
    """Find the contracts in force on any of an offer's plans."""
    return Contract.unscoped.filter(plan__offer=offer, status__in=lifecycle.IN_FORCE).select_related("plan", "customer")


def in_force(offer: Offer, day: date | None = None) -> Version | None:
    """Return the offer's version on a day, by default today. It is None while the offer has only its first terms."""
    return offer.versions.filter(starts_on__lte=day or timezone.localdate()).last()


def earliest_start(offer: Offer, announced: date | None = None) -> date:
    """Return the first day on which a change can start, so that every contract gets the notice it is owed."""
    announced = announced or timezone.localdate()
    today = timezone.localdate()
    contracts = bound_by(offer)
    with_own_terms = contracts.filter(id__in=Term.objects.exclude(contract=None).values("contract"))
    # One unsaved contract for each plan stands for all those that have no terms of their own.
    typical = [Contract(plan=plan) for plan in offer.plans.filter(id__in=contracts.values("plan"))]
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
    if not Version.objects.filter(id=version.id, announced_on=None).update(announced_on=timezone.localdate()):
        raise Refusal("announced", _("This version has been announced already."), status=409)
    version.refresh_from_db()
    for contract in bound_by(version.offer):
        context = {"version": version, "deadline": last_day_to_object(contract, version)}
        notify(
            contract.customer,
            {Permission.MANAGE, Permission.BILLING},
            "new_terms",
            context,
            f"version:{version.id}:{contract.id}",
        )


def announce_if_last_day(version: Version) -> None:
    """Announce a version if tomorrow would be too late to do so.

    Its rows take effect whether or not staff remember to announce it.
    """
    if version.starts_on < earliest_start(version.offer, timezone.localdate() + DAY):
        announce(version, however_late=True)


def last_day_to_object(contract: Contract, version: Version) -> date | None:
    """Return the contract's last day to object to a version, or None if it is unannounced or cannot be opposed."""
    announced = version.announced_on
    if announced is None:
        return None
    return deadlines.last_day_to_object(announced, version.starts_on, contract.terms(announced), version.by_law)


def open_to_objection(contract: Contract, day: date) -> list[Version]:
    """List the versions announced since the contract was ordered to which it can still object on a day."""
    if contract.status not in lifecycle.IN_FORCE or contract.frozen_on:
        return []
    announced = contract.plan.offer.versions.filter(announced_on__range=(timezone.localdate(contract.created_at), day))
    return [version for version in announced if day <= (last_day_to_object(contract, version) or date.min)]


def differences(contract: Contract, version: Version) -> list[tuple[str, str, str]]:
    """What the version changes for a contract: a name, the old value and the new."""
    before = _figures(contract, version.starts_on - DAY)
    after = _figures(contract, version.starts_on)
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
            figures[f"{label}: {row.destination}"] = money.display(amount)
    for product, price in catalogue(contract, day, promoted=False).items():
        figures[str(product)] = money.display(price)
    return figures
