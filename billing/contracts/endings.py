"""The ways in which a contract ends. Each is an event that names the last day."""

from datetime import date, timedelta
from typing import Any

from django.db import transaction
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from billing.contracts import deadlines, items, lifecycle, penalties, versions
from billing.contracts.deadlines import DAY
from billing.contracts.debts import arrears_of
from billing.contracts.models import Contract, Event
from billing.invoices.models import Document
from billing.invoices.receivables import unpaid_documents
from billing.offers.models import Ground, Version
from panel.errors import Refusal

Kind = Event.Kind
BY_CUSTOMER = (Kind.DECLINED, Kind.NOTICE, Kind.OBJECTED)


def end_if_notice(contract: Contract, day: date) -> date:
    """Return the last day that the contract would have after a notice received on that day."""
    return deadlines.end_after_statement(day, contract.terms(day), contract.fixed_term_on(day))


@transaction.atomic
def give_notice(contract: Contract, day: date | None = None, by_operator: bool = False, **fields: Any) -> Contract:
    """Record a notice by the customer or the operator, which sets the contract's last day.

    During a fixed term this declines its renewal. It counts from the day on which it was received.
    """
    day = _lock_and_check_day(contract, day)
    if by_operator:
        kind = Kind.OPERATOR_NOTICE
    elif contract.is_fixed_on(day):
        kind = Kind.DECLINED
    else:
        kind = Kind.NOTICE
    return _record_ending(contract, kind, day, end_if_notice(contract, day), **fields)


@transaction.atomic
def object_to(contract: Contract, version: Version, day: date | None = None, **fields: Any) -> Contract:
    """Record the customer's objection to a new version of the terms, or raise Refusal.

    The contract ends, and until then keeps the old terms.
    """
    day = _lock_and_check_day(contract, day)
    if version not in versions.open_to_objection(contract, day):
        raise Refusal("objection_closed", _("The time to object to this change is over, or there is no such right."))
    last = deadlines.end_after_objection(day, contract.terms(version.starts_on - DAY), contract.fixed_term_on(day))
    lifecycle.record(contract, Kind.OBJECTED, day, ends_on=last, version=version, **fields)
    lifecycle.apply_due(contract)
    return contract


def withdrawable(contract: Contract, by_staff: bool = False) -> Event | None:
    """Return the statement that `withdraw` would take back, if any. Only staff can withdraw the operator's."""
    if contract.status not in lifecycle.IN_FORCE:
        return None
    kinds = list(BY_CUSTOMER)
    if by_staff:
        kinds += [Kind.OPERATOR_NOTICE, Kind.TERMINATED]
    return lifecycle.standing_endings(contract).filter(kind__in=kinds).first()


@transaction.atomic
def withdraw(contract: Contract, by_staff: bool = False, **fields: Any) -> Contract:
    """Take back a statement that ends the contract, or raise Refusal. Any other such statement still stands.

    The charge for a termination is taken back with it.
    """
    lifecycle.lock(contract)
    if (statement := withdrawable(contract, by_staff)) is None:
        raise Refusal("nothing_to_withdraw", _("There is no statement that could be withdrawn."), status=409)
    lifecycle.record(contract, Kind.WITHDRAWN, withdraws=statement, **fields)
    return contract


@transaction.atomic
def terminate(
    contract: Contract, ground: str, day: date | None = None, charge: bool = False, note: str = "", actor: str = ""
) -> Contract:
    """Terminate the contract at once, as the operator, on one of the offer's grounds, or raise Refusal.

    `day` is when the notice was posted. It takes effect the next day, so that is the last. With `charge`, the customer
    is also billed for ending a fixed term early.
    """
    day = _lock_and_check_day(contract, day)
    if day < min(contract.activated_on or day, timezone.localdate()):
        raise Refusal("invalid_day", _("Give a day from the contract's start up to today."), field="day")
    if ground not in (contract.plan.offer.grounds or Ground.values):
        raise Refusal("no_such_ground", _("This offer does not have this ground."), field="ground")
    if ground == Ground.ARREARS and not arrears_of(contract).may_terminate:
        raise Refusal("debt_too_young", _("The contract does not allow this for a debt of this age."), field="ground")
    if ground == Ground.WARNED_BREACH:
        allowed_from = _first_day_after_warning(contract, Kind.WARNED, contract.terms().warning_days)
        if allowed_from is None or day < allowed_from:
            raise Refusal(
                "not_warned",
                _("Warn the customer first, and wait for the time that the contract gives."),
                field="ground",
            )
    with translation.override(contract.customer.language):
        note = f"{Ground(ground).label}. {note}".strip()
        _record_ending(contract, Kind.TERMINATED, day, day, ground=ground, note=note, actor=actor)
    if charge:
        penalties.demand(contract, day)
    return contract


def may_leave_from(contract: Contract) -> date | None:
    """Return the first day on which the customer may leave at once after their warning, or None."""
    days = contract.terms().leaving_days
    return _first_day_after_warning(contract, Kind.CUSTOMER_WARNED, days) if days else None


@transaction.atomic
def warn_operator(contract: Contract, day: date | None = None, **fields: Any) -> Contract:
    """Record the customer's warning of a gross breach, from which their time to leave at once counts."""
    lifecycle.record(contract, Kind.CUSTOMER_WARNED, _lock_and_check_day(contract, day), **fields)
    return contract


@transaction.atomic
def leave(contract: Contract, day: date | None = None, **fields: Any) -> Contract:
    """Terminate the contract at once, as the customer, whose warning of a gross breach has run out."""
    day = _lock_and_check_day(contract, day)
    if day < (may_leave_from(contract) or date.max):
        raise Refusal("not_warned", _("This needs an earlier warning, whose time has run out."))
    return _record_ending(contract, Kind.LEFT, day, day, **fields)


@transaction.atomic
def record_death(contract: Contract, day: date, **fields: Any) -> Contract:
    """End the contract of a sole trader on the day of their death. No email is sent."""
    _lock_and_check_day(contract, day)
    if not contract.customer.is_sole_trader:
        raise Refusal("not_sole_trader", _("This customer is not marked as a sole trader."))
    return _record_ending(contract, Kind.DIED, day, day, tell=False, **fields)


@transaction.atomic
def close_if_settled(contract: Contract) -> None:
    """Mark an ended contract as closed, once its last month is invoiced and nothing is unpaid.

    Refunds that still wait for an invoice are first given as corrections.
    """
    lifecycle.lock(contract)
    if contract.ends_on and not contract.closings.filter(period__gte=contract.ends_on.replace(day=1)).exists():
        return
    for item in contract.items.filter(billed_with="", net__lt=0):
        items.refund_by_correction(item)
    if contract.events.filter(kind=Kind.CLOSED).exists():
        return
    if not unpaid_documents(Document.objects.of(contract.customer_id).exclude(kind=Document.Kind.PROFORMA)).exists():
        lifecycle.record(contract, Kind.CLOSED, tell=False)


def _first_day_after_warning(contract: Contract, warning: Event.Kind, days: int) -> date | None:
    """Return the first day after the time that the latest such warning gave, or None if there was none."""
    warned = contract.events.filter(kind=warning).order_by("day").last()
    return warned.day + timedelta(days=days + 1) if warned else None


def _lock_and_check_day(contract: Contract, day: date | None) -> date:
    """Lock the contract, and return the day from which a statement counts: `day`, or else today."""
    lifecycle.lock(contract)
    today = timezone.localdate()
    if contract.status == Contract.Status.ENDED and not contract.covers(day or today):
        message = _("The contract has ended. Only a statement from before its end can still be entered.")
        raise Refusal("contract_state", message, status=409)
    if day is None:
        return today
    # A contract that was brought in from elsewhere may have been activated before its row was created.
    first = min(timezone.localdate(contract.created_at), contract.activated_on or date.max)
    if not first <= day <= today:
        raise Refusal("invalid_day", _("Give a day from the contract's start up to today."), field="day")
    return day


def _record_ending(contract: Contract, kind: Event.Kind, day: date, last: date, **fields: Any) -> Contract:
    """Record a statement that makes `last` the last day, and end the contract now if that day has passed."""
    if lifecycle.standing_endings(contract).filter(kind=kind, ends_on__lte=last).exists():
        raise Refusal("ending_already", _("Such a statement has been made already."), status=409)
    lifecycle.record(contract, kind, day, ends_on=last, **fields)
    lifecycle.apply_due(contract, tell=fields.get("tell", True))
    return contract
