"""From an order to an active contract."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

from allauth.account.signals import email_confirmed
from django.db import transaction
from django.dispatch import receiver
from django.urls import reverse
from django.utils import timezone, translation
from django.utils.formats import date_format
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from accounts import customers
from accounts.mail import notify_staff
from accounts.models import Attachment, Customer, Operator, User
from billing.contracts import copies, deadlines, lifecycle, plans, versions
from billing.contracts.dependants import live_contracts
from billing.contracts.models import Contract, Event
from billing.ledger.postings import lock_books
from billing.offers.models import Plan
from panel.errors import Refusal

Kind = Event.Kind
ACTIVATED_WITHIN = timedelta(days=180)  # A first day that is further off is taken for a slip of the year.
SHARED_NIP = gettext_lazy(
    "Other customers have the same NIP: %(names)s. Activate this contract only if it is for a separate unit, such as a "
    "school of the same municipality."
)


@transaction.atomic
def order(customer: Customer, plan: Plan, user: User, address: str | None, uploads: Sequence[Attachment]) -> Contract:
    """Create a pending contract on a plan, and tell staff. Raise Refusal if the customer has one that has not ended.

    The history keeps who accepted which version of the terms, when and from where.
    """
    check_no_live_contract(customer)
    contract = Contract.objects.create(customer=customer, plan=plan)
    # An owner whose address is not confirmed yet is asked to sign once it is.
    open_order(contract, signature_of(user, address), uploads, tell=customers.is_confirmed(user))
    tell_staff(contract)
    return contract


def signature_of(user: User, address: str | None) -> str:
    """Name who accepted the terms, and from which IP address, for the contract's history."""
    return f"{user} ({address})" if address else str(user)


def check_no_live_contract(customer: Customer) -> None:
    """Take the customer's books lock for this transaction, and raise Refusal if they have a live contract."""
    lock_books(customer.id)
    if live_contracts().filter(customer=customer).exists():
        message = _("This customer has a contract that has not ended.")
        raise Refusal("contract_exists", message, status=409, field="customer")


def open_order(contract: Contract, actor: str, uploads: Sequence[Attachment] = (), tell: bool = True) -> None:
    """Start a new contract's history, and draw up the copy to sign."""
    copies.draw_up(contract)
    version = versions.in_force(contract.plan.offer)
    lifecycle.record(
        contract, Kind.ORDERED, uploads=uploads, actor=actor, version=version, note=contract.plan.name, tell=tell
    )


@receiver(email_confirmed)
def ask_to_sign(email_address: Any, **details: Any) -> None:
    """Once a new owner has confirmed their address, email them the order that waits for their signature."""
    unsigned = Contract.unscoped.filter(status=Contract.Status.PENDING, signed_on=None)
    waiting = unsigned.filter(customer__in=email_address.user.memberships.values("customer"))
    for event in Event.unscoped.filter(contract__in=waiting, kind=Kind.ORDERED):
        lifecycle.tell_customer(event)


@transaction.atomic
def change_order(contract: Contract, plan: Plan, by_staff: bool = False, actor: str = "") -> Contract:
    """Put a pending contract on another plan. It gets a new copy, which the customer must sign anew."""
    lifecycle.lock(contract)
    lifecycle.check_allowed(contract, Kind.ORDER_CHANGED)
    if plan == contract.plan:
        raise Refusal("plan_not_allowed", _("The order is for this plan already."), field="plan")
    if not by_staff and plans.has_own_fee(contract):
        raise Refusal("plan_not_allowed", plans.LEFT_TO_STAFF)
    with translation.override(contract.customer.language):
        note = str(plans.move_of(contract, plan))
        if contract.signed_on:
            note += " " + _("The signed copy was for the earlier plan, so we need your signature again.")
    contract.plan = plan
    contract.signed_on = None
    copies.draw_up(contract)
    lifecycle.record(contract, Kind.ORDER_CHANGED, note=note, actor=actor, version=versions.in_force(plan.offer))
    return contract


@receiver(customers.details_changed)
def follow_details(customer: Customer, actor: str, **details: Any) -> None:
    """Note new company details in the live contract's history. Only a copy that is not signed yet takes them."""
    for contract in live_contracts().filter(customer=customer):
        _note_details(contract, customer, actor)


@receiver(customers.operator_changed)
def follow_operator(operator: Operator, actor: str, **details: Any) -> None:
    """Put the operator's new details on the orders that are not signed yet."""
    for contract in live_contracts().filter(status=Contract.Status.PENDING, signed_on=None):
        _note_details(contract, operator, actor)


def _note_details(contract: Contract, party: Customer | Operator, actor: str) -> None:
    lifecycle.lock(contract)
    if lifecycle.allows(contract, Kind.DETAILS_CHANGED):
        copies.redraw_if_unsigned(contract)
        note = ", ".join(filter(None, [party.name, party.address, f"NIP {party.nip}"]))
        lifecycle.record(contract, Kind.DETAILS_CHANGED, note=note, actor=actor)


@transaction.atomic
def sign(
    contract: Contract,
    uploads: Sequence[Attachment] = (),
    day: date | None = None,
    actor: str = "",
    copy: int | None = None,
) -> Contract:
    """Record that the signed contract has arrived. Staff are told if it comes with files.

    `copy` is the id of the copy that the signer was offered. It is refused if a newer one has replaced it.
    """
    lifecycle.lock(contract)
    if copy not in (None, copies.current(contract).id):
        message = _("The contract has changed since you opened this page. Download it again, and sign the new one.")
        raise Refusal("contract_state", message, status=409)
    day = day or timezone.localdate()
    _check_signing_day(contract, day)
    contract.signed_on = contract.signed_on or day
    lifecycle.record(contract, Kind.SIGNED, day, uploads, actor=actor)
    if uploads:
        tell_staff(contract)
    return contract


@transaction.atomic
def correct_signing(contract: Contract, day: date | None, actor: str = "") -> Contract:
    """Mend the day on which the signed copy arrived. Without a day, a pending contract is unsigned again."""
    lifecycle.lock(contract)
    if contract.signed_on is None:
        raise Refusal("not_signed", _("Record the signed copy first."))
    if day == contract.signed_on:
        raise Refusal("invalid_day", _("This is the day that is recorded already."), field="day")
    if day:
        _check_signing_day(contract, day)
    elif contract.status != Contract.Status.PENDING:
        raise Refusal("invalid_day", _("A contract in force has been signed. Give the day."), field="day")
    contract.signed_on = day
    with translation.override(contract.customer.language):
        arrived = _("The signed copy arrived on %(day)s.") % {"day": date_format(day)} if day else ""
        note = arrived or _("We do not have the signed copy after all.")
    lifecycle.record(contract, Kind.SIGNING_CORRECTED, note=note, actor=actor)
    return contract


def _check_signing_day(contract: Contract, day: date) -> None:
    last = min(timezone.localdate(), contract.activated_on or date.max)
    _check_between(day, timezone.localdate(contract.ordered_at), last)


def _check_between(day: date, first: date, last: date) -> None:
    if not first <= day <= last:
        message = _("Give a day from %(first)s to %(last)s.") % {"first": date_format(first), "last": date_format(last)}
        raise Refusal("invalid_day", message, field="day")


@transaction.atomic
def activate(
    contract: Contract, day: date, months: int | None = None, actor: str = "", brought_in: bool = False
) -> Contract:
    """Put a pending contract in force from a day.

    `months` is a fixed term by agreement. A contract that is brought in was signed elsewhere, and may be old.
    """
    lifecycle.lock(contract)
    lifecycle.check_allowed(contract, Kind.ACTIVATED)
    if brought_in:
        copies.keep_parties(contract)
    elif contract.signed_on is None:
        raise Refusal("not_signed", _("Record the signed copy first."))
    else:
        _check_between(day, contract.signed_on, timezone.localdate() + ACTIVATED_WITHIN)
    if contract.customer.is_applicant:
        _admit(contract.customer, actor)
    months = contract.terms(day).term_months if months is None else months
    contract.activated_on = day
    contract.fixed_until = deadlines.last_day_of_term(day, months) if months else None
    lifecycle.record(contract, Kind.ACTIVATED, day, actor=actor, tell=not brought_in)
    lifecycle.apply_due(contract, tell=False)
    lifecycle.activated.send(Contract, contract=contract)
    return contract


@transaction.atomic
def correct_activation(contract: Contract, day: date, months: int, actor: str = "") -> Contract:
    """Mend the first day and the fixed term of a contract that has not started, and tell the customer again."""
    lifecycle.lock(contract)
    lifecycle.check_allowed(contract, Kind.ACTIVATION_CORRECTED)
    if not (contract.activated_on and contract.is_yet_to_start):
        raise Refusal("contract_state", _("The contract has started, so its first day stays as it is."), status=409)
    if contract.ends_on or contract.next_plan:
        message = _("A statement or a change of plan was counted from the present dates. Withdraw it first.")
        raise Refusal("contract_state", message, status=409)
    today = timezone.localdate()
    _check_between(day, today, today + ACTIVATED_WITHIN)
    fixed_until = deadlines.last_day_of_term(day, months) if months else None
    if (day, fixed_until) == (contract.activated_on, contract.fixed_until):
        raise Refusal("invalid_day", _("This is the day that is recorded already."), field="day")
    with translation.override(contract.customer.language):
        days = {
            "new": _dates_in_words(day, fixed_until),
            "old": _dates_in_words(contract.activated_on, contract.fixed_until),
        }
        note = _("The contract runs %(new)s, instead of %(old)s.") % days
    contract.activated_on = day
    contract.fixed_until = fixed_until
    lifecycle.record(contract, Kind.ACTIVATION_CORRECTED, note=note, actor=actor)
    lifecycle.activated.send(Contract, contract=contract)
    return contract


def _dates_in_words(first: date, fixed_until: date | None) -> str:
    if fixed_until is None:
        return _("from %(day)s for an indefinite time") % {"day": date_format(first)}
    return _("from %(first)s to %(last)s") % {"first": date_format(first), "last": date_format(fixed_until)}


def _admit(customer: Customer, actor: str) -> None:
    """Make an applicant a customer, and cancel the unsigned orders that others have placed in its name."""
    customers.admit(customer)
    rivals = [other for other in customers.namesakes(customer.nip, customer.name) if other.is_applicant]
    for rival in live_contracts().filter(customer__in=rivals, signed_on=None):
        with translation.override(rival.customer.language):
            note = _("This company has a contract under another login.")
        lifecycle.move(rival, Kind.ABANDONED, note=note, actor=actor)


def next_deadline(contract: Contract) -> date:
    """Return a pending contract's last day to be concluded, or once it is signed, to be activated."""
    return contract.pending_until


def shared_nip_warning(contract: Contract) -> str:
    """Warn staff if an applicant has the NIP of other customers. Otherwise return an empty text."""
    customer = contract.customer
    if not customer.is_applicant:
        return ""
    others = Customer.objects.filter(nip=customer.nip).exclude(id=customer.id)[:10]
    return SHARED_NIP % {"names": ", ".join(f"„{other}”" for other in others)} if others else ""


def tell_staff(contract: Contract) -> None:
    """Email staff about the contract's latest event, which the customer has just caused."""
    event = contract.events.latest("id")
    context = {
        "title": event,
        "customer": contract.customer,
        "details": lambda: shared_nip_warning(contract),  # Called in each reader's language.
        "path": reverse("admin:contracts_contract_change", args=[contract.id]),
    }
    notify_staff("contracts.change_contract", "for_staff", context, f"staff:contract:{event.id}")
