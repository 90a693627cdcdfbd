"""Asking for a sender, deciding on it, and choosing what a message leaves from."""

import contextlib
from collections.abc import Sequence
from datetime import datetime

from django.db import IntegrityError, transaction
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts import attachments, audit
from accounts.mail import notify
from accounts.models import Attachment, AuditEvent, Customer
from accounts.roles import Permission
from billing.contracts.rules import contract_of
from billing.ledger.postings import current_period
from messaging.senders.models import PoolNumber, ReservedName, Sender
from messaging.text import names
from panel import memo
from panel.errors import Refusal


def imitated_name(name: str) -> str | None:
    """Return the reserved name that this one could be taken for, if any."""
    if names.is_number(name):
        return None
    reserved_names = ReservedName.objects.values_list("name", flat=True)
    return next((reserved for reserved in reserved_names if names.imitates(name, reserved)), None)


def request_sender(customer: Customer, name: str, justification: str = "") -> Sender:
    """Add a sender to the customer's list, to await staff's approval.

    A name that resembles a reserved one reaches staff only with proof.
    """
    name = names.clean_sender(name)
    removals = AuditEvent.objects.filter(customer=customer, action=audit.Action.SENDER_REMOVED, subject__iexact=name)
    _check_not_switched(customer, removals.values_list("created_at", flat=True).last())
    status = Sender.Status.PROOF_NEEDED if imitated_name(name) else Sender.Status.PENDING
    try:
        with transaction.atomic():
            return Sender.objects.create(customer=customer, name=name, justification=justification, status=status)
    except IntegrityError:
        raise Refusal("duplicate_sender", _("This sender is on the list already."), field="name") from None


def _check_not_switched(customer: Customer, last: datetime | None) -> None:
    """Refuse a second change in one month, on a plan that allows only one. `last` is the time of the previous."""
    contract = contract_of(customer)
    if last and contract and timezone.localdate(last) >= current_period() and contract.terms().senders_switch_monthly:
        raise Refusal("switched_this_month", _("This can be switched on or off only once a month."), status=409)


def supply_proof(sender: Sender, justification: str, proof: Sequence[Attachment]) -> None:
    """Store the document or declaration that staff asked for, and put the sender up for approval again."""
    if sender.status != Sender.Status.PROOF_NEEDED:
        raise Refusal("proof_not_needed", _("We are not waiting for proof for this sender."))
    if not (proof or justification):
        raise Refusal("proof_missing", _("Attach a document or write a declaration."))
    if proof:
        (sender.proof,) = attachments.keep(sender.customer_id, proof)
    sender.justification = justification
    sender.status = Sender.Status.PENDING
    sender.save()


@transaction.atomic
def remove_sender(request: HttpRequest, sender: Sender) -> None:
    """Delete a sender and its proof. Removing an approved one is logged, and a plan may limit it to once a month."""
    if sender.status == Sender.Status.APPROVED:
        _check_not_switched(sender.customer, sender.created_at)
        audit.record(request, audit.Action.SENDER_REMOVED, sender)
    sender.delete()
    Attachment.unscoped.filter(id=sender.proof_id or 0).delete()


@transaction.atomic
def decide(sender: Sender, status: str) -> None:
    """Store staff's decision on a sender, and email it to the customer."""
    sender.status = status
    sender.save()
    if status != Sender.Status.PENDING:
        notify(sender.customer, Permission.SEND, "sender_decided", {"sender": sender})


def approved_names(customer: Customer) -> list[str]:
    """Return the senders that the customer may use, oldest first."""
    approved = Sender.objects.of(customer).filter(status=Sender.Status.APPROVED)
    return list(approved.order_by("id").values_list("name", flat=True))


@memo.remembered
def approved_name(customer: Customer | int, typed: str) -> str:
    """Return the sender in its approved spelling, or raise Refusal if the customer may not use it."""
    with contextlib.suppress(Refusal):
        senders = Sender.objects.of(customer).filter(name__iexact=names.clean_sender(typed))
        if sender := senders.filter(status=Sender.Status.APPROVED).first():
            return sender.name
    message = _("The sender “%(name)s” is not approved for your account.") % {"name": typed[:30]}
    raise Refusal("sender_not_approved", message, field="sender")


@memo.remembered
def eco_numbers() -> list[str]:
    """Return the pool of numbers that Eco messages leave from.

    With no pool it returns one blank, and the carrier fills in a number of its own.
    """
    return list(PoolNumber.objects.filter(is_active=True).order_by("id").values_list("number", flat=True)) or [""]
