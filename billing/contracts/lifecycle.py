"""The state machine of a contract. Every change goes through `record`, and so into its history."""

import copy
from collections.abc import Sequence
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.dispatch import Signal
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from accounts import attachments
from accounts.mail import notify
from accounts.models import Attachment
from accounts.roles import Permission
from billing.contracts import deadlines
from billing.contracts.deadlines import DAY
from billing.contracts.models import Contract, Event
from billing.contracts.next_steps import next_step
from billing.ledger.postings import lock_books
from billing.offers.models import ABUSE
from panel.errors import Refusal

Kind = Event.Kind
Status = Contract.Status
IN_FORCE = (Status.ACTIVE, Status.RESTRICTED, Status.SUSPENDED)

# The states in which each event can happen, and the state that it leads to. Any other keeps a contract in force as it
# is.
MOVES: dict[str, tuple[Sequence[str], Contract.Status | None]] = {
    Kind.ORDERED: ([Status.PENDING], None),
    Kind.ORDER_CHANGED: ([Status.PENDING], None),
    Kind.DETAILS_CHANGED: ([Status.PENDING, *IN_FORCE], None),
    Kind.AMENDED: ([Status.PENDING, *IN_FORCE], None),
    Kind.DOCUMENTS: ([Status.PENDING, *IN_FORCE], None),
    Kind.SIGNED: ([Status.PENDING], None),
    Kind.SIGNING_CORRECTED: ([Status.PENDING, *IN_FORCE], None),
    Kind.ACTIVATED: ([Status.PENDING], Status.ACTIVE),
    Kind.ABANDONED: ([Status.PENDING], Status.ENDED),
    Kind.RESTRICTED: ([Status.ACTIVE], Status.RESTRICTED),
    Kind.SUSPENDED: ([Status.ACTIVE, Status.RESTRICTED], Status.SUSPENDED),
    Kind.RESTORED: ([Status.RESTRICTED, Status.SUSPENDED], Status.ACTIVE),
    Kind.ENDED: (IN_FORCE, Status.ENDED),
    Kind.CLOSED: ([Status.ENDED], None),
}

# The statements that end a contract. One that was received in time can still be entered after the end.
ENDINGS = (Kind.DECLINED, Kind.NOTICE, Kind.OPERATOR_NOTICE, Kind.OBJECTED, Kind.TERMINATED, Kind.LEFT, Kind.DIED)

activated = Signal()  # Sent with `contract`.
ended = Signal()  # Sent with `contract`.
# A statement was made or withdrawn. Sent with `contract`, its `event`, and the contract as it was `before`.
end_changed = Signal()


def _move_of(kind: Event.Kind) -> tuple[Sequence[str], Contract.Status | None]:
    return MOVES.get(kind, (IN_FORCE, None))


def allows(contract: Contract, kind: Event.Kind) -> bool:
    """Tell whether such an event can happen to the contract in its present status."""
    allowed_in, _leads_to = _move_of(kind)
    return contract.status in allowed_in or (kind in ENDINGS and contract.activated_on is not None)


def check_allowed(contract: Contract, kind: Event.Kind) -> None:
    """Raise Refusal unless such an event can happen to the contract in its present status."""
    if not allows(contract, kind):
        raise Refusal("contract_state", _("This cannot be done to the contract in its present state."), status=409)


def record(
    contract: Contract,
    kind: Event.Kind,
    day: date | None = None,
    uploads: Sequence[Attachment] = (),
    tell: bool = True,
    **fields: Any,
) -> Event:
    """Add an event to the contract's history, and save the contract as the event leaves it.

    It raises Refusal if the status does not allow the event. With `tell`, the customer gets an email. The caller has
    taken the contract with `lock`.
    """
    check_allowed(contract, kind)
    before = copy.copy(contract)
    _allowed_in, leads_to = _move_of(kind)
    if leads_to:
        contract.status = leads_to
    event = Event(customer_id=contract.customer_id, contract=contract, kind=kind, status=contract.status, **fields)
    event.day = day or timezone.localdate()
    event.save()
    event.attachments.set(attachments.keep(contract.customer_id, uploads))
    if event.ends_on or event.withdraws:
        standing = list(standing_endings(contract))
        contract.ends_on = standing[0].ends_on if standing else None
        objected = [ending.version.starts_on for ending in standing if ending.version]
        contract.frozen_on = min(objected) - DAY if objected else None
        contract.terminated_for_abuse = any(ending.ground in ABUSE for ending in standing)
        contract.opened_month = None  # So that the month's allowance follows.
    contract.save()
    if tell:
        tell_customer(event)
    if event.ends_on or event.withdraws:
        end_changed.send(Contract, contract=contract, event=event, before=before)
    return event


def as_reason(event: Event) -> str:
    """Word a statement, or its withdrawal, as the reason for a correction."""
    reason = f"{event}, {date_format(event.day)}."
    if event.contract.ends_on:
        reason += " " + _("The contract's last day is %(day)s.") % {"day": date_format(event.contract.ends_on)}
    return reason


def tell_customer(event: Event) -> None:
    """Email the owners about an event, with what comes next. Each gets it only once."""
    contract = event.contract
    context = {"event": event, "contract": contract, "step": lambda: next_step(contract)}  # In each one's language.
    notify(contract.customer, Permission.MANAGE, "contract_event", context, f"contract:{event.id}")


def standing_endings(contract: Contract) -> QuerySet[Event]:
    """Find the statements that end the contract and have not been withdrawn, the earliest end first."""
    return contract.events.filter(ends_on__isnull=False, withdrawal=None).order_by("ends_on", "id")


def lock(contract: Contract) -> None:
    """Take the customer's books lock for this transaction, reload the contract, and bring it up to today."""
    lock_books(contract.customer_id)
    contract.refresh_from_db()
    apply_due(contract)


@transaction.atomic
def catch_up(contract: Contract) -> None:
    """Bring a contract up to today. It takes the lock only if a step is due."""
    if _next_due(contract):
        lock(contract)


def apply_due(contract: Contract, tell: bool = True) -> None:
    """Take the steps whose day has come: the contract's end, a new plan, or the end of a fixed term.

    Each step is taken in order and under its own date, however late.
    """
    while due := _next_due(contract):
        day, kind = due
        if kind == Kind.ENDED:
            contract.next_plan = None
            contract.next_plan_from = None
            record(contract, kind, day - DAY, tell=tell)
            ended.send(Contract, contract=contract)
        elif kind == Kind.PLAN_STARTED:
            old = contract.plan
            contract.plan = contract.plan_on(day)
            contract.plan_since = day
            contract.next_plan = None
            contract.next_plan_from = None
            record(contract, kind, day, old_plan=old, note=contract.plan.name, tell=tell)
        elif months := contract.terms(day - DAY).renewal_months:
            contract.fixed_until = deadlines.last_day_of_term(day, months)
            record(contract, kind, day, tell=tell)
        else:
            record(contract, Kind.INDEFINITE, day, tell=tell)


def _next_due(contract: Contract) -> tuple[date, Event.Kind] | None:
    """Return the day and the kind of the earliest step that is due. On one day, the end comes first."""
    if contract.status not in IN_FORCE:
        return None
    today = timezone.localdate()
    steps = []
    if contract.ends_on:
        steps.append((contract.ends_on + DAY, Kind.ENDED))
    if contract.next_plan_from:
        steps.append((contract.next_plan_from, Kind.PLAN_STARTED))
    last_fixed_day = contract.fixed_until
    if last_fixed_day and last_fixed_day < today and not contract.events.filter(kind=Kind.INDEFINITE).exists():
        steps.append((last_fixed_day + DAY, Kind.RENEWED))
    due = [(day, kind) for day, kind in steps if day <= today]
    return min(due, key=lambda step: step[0], default=None)


@transaction.atomic
def move(contract: Contract, kind: Event.Kind, **fields: Any) -> Contract:
    """Lock the contract and record an event that has no rule but the state machine's."""
    lock(contract)
    record(contract, kind, **fields)
    return contract
