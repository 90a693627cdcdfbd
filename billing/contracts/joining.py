"""From an order to an active contract."""

from collections.abc import Sequence
from datetime import date

from django.db import transaction
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.mail import notify_staff
from accounts.models import Attachment, Customer, User
from billing.contracts import deadlines, lifecycle, versions
from billing.contracts.models import Contract, Event
from billing.ledger.postings import lock_books
from billing.offers.models import Plan
from panel.errors import Refusal

Kind = Event.Kind


@transaction.atomic
def order(customer: Customer, plan: Plan, user: User, address: str | None, uploads: Sequence[Attachment]) -> Contract:
    """Create a pending contract on a plan, and tell staff. Raise Refusal if the customer has one that has not ended.

    The history keeps who accepted which version of the terms, when and from where.
    """
    lock_books(customer.id)
    if Contract.objects.of(customer).exclude(status=Contract.Status.ENDED).exists():
        raise Refusal("contract_exists", _("This customer has a contract that has not ended."), status=409)
    contract = Contract.objects.create(customer=customer, plan=plan)
    actor = f"{user} ({address})" if address else str(user)
    lifecycle.record(
        contract,
        Kind.ORDERED,
        uploads=uploads,
        actor=actor,
        version=versions.in_force(plan.offer),
        note=plan.name,
        tell=False,
    )
    tell_staff(contract)
    return contract


@transaction.atomic
def sign(contract: Contract, uploads: Sequence[Attachment] = (), day: date | None = None, actor: str = "") -> Contract:
    """Record that the signed contract has arrived. Staff are told if it comes with files."""
    lifecycle.lock(contract)
    contract.signed_on = contract.signed_on or day or timezone.localdate()
    lifecycle.record(contract, Kind.SIGNED, day, uploads, actor=actor)
    if uploads:
        tell_staff(contract)
    return contract


@transaction.atomic
def activate(
    contract: Contract, day: date, months: int | None = None, actor: str = "", brought_in: bool = False
) -> Contract:
    """Put a pending contract in force from a day.

    `months` is a fixed term by agreement. A contract that is brought in was signed elsewhere, and may be old.
    """
    lifecycle.lock(contract)
    if not brought_in and contract.signed_on is None:
        raise Refusal("not_signed", _("Record the signed copy first."))
    months = contract.terms(day).term_months if months is None else months
    contract.activated_on = day
    contract.fixed_until = deadlines.last_day_of_term(day, months) if months else None
    lifecycle.record(contract, Kind.ACTIVATED, day, actor=actor, tell=not brought_in)
    lifecycle.apply_due(contract, tell=False)
    lifecycle.activated.send(Contract, contract=contract)
    return contract


def next_deadline(contract: Contract) -> date:
    """Return a pending contract's last day to be concluded, or once it is signed, to be activated."""
    return contract.pending_until


def tell_staff(contract: Contract) -> None:
    """Email staff about the contract's latest event, which the customer has just caused."""
    event = contract.events.latest("id")
    context = {
        "title": event,
        "customer": contract.customer,
        "path": reverse("admin:contracts_contract_change", args=[contract.id]),
    }
    notify_staff("contracts.change_contract", "for_staff", context, f"staff:contract:{event.id}")
