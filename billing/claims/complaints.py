"""A complaint's way from filing to the answer to its appeal."""

import uuid
from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.urls import reverse
from django.utils import timezone, translation
from django.utils.text import format_lazy
from django.utils.translation import gettext as _

from accounts import attachments
from accounts.mail import notify, notify_staff
from accounts.models import Attachment
from accounts.roles import Permission
from billing.claims.models import Complaint, Turn
from billing.contracts import items
from billing.contracts.models import Contract
from billing.ledger.postings import lock_books
from panel import bounds, money
from panel.errors import Refusal

Status = Complaint.Status
MAX_EXTENSION = timedelta(days=365)


@transaction.atomic
def file(contract: Contract, key: uuid.UUID, uploads: Sequence[Attachment] = (), **fields: Any) -> Complaint:
    """File a complaint, set the day by which it must be answered, and tell the customer and staff.

    A repeated key returns the first complaint. One that comes too late is kept, but left unheard.
    """
    lock_books(contract.customer_id)
    if earlier := Complaint.objects.of(contract.customer_id).filter(key=key).first():
        return earlier
    complaint = Complaint(customer=contract.customer, contract=contract, key=key, **fields)
    today = timezone.localdate()
    bounds.check_day(complaint.received_on, "received_on", last=today)
    bounds.check_day(complaint.period_from, "period_from", last=today)
    if not complaint.period_from <= complaint.period_to <= today:
        raise Refusal(
            "invalid_period", _("The period must not end before it starts, or in the future."), field="period_to"
        )
    bounds.check_day(complaint.received_on, "received_on", complaint.period_to, today)
    if complaint.received_on > complaint.last_day_to_file:
        complaint.status = Status.UNHEARD
    else:
        complaint.status = Status.OPEN
        complaint.due_on = complaint.received_on + timedelta(days=contract.terms().answer_days)
    _add_turn(complaint, Turn.Kind.FILED, uploads, day=complaint.received_on)
    return complaint


@transaction.atomic
def add_documents(complaint: Complaint, uploads: Sequence[Attachment], text: str = "") -> Complaint:
    """Add files, with any note, to a complaint that has not been answered."""
    _lock(complaint, Status.OPEN, Status.UNHEARD, Status.APPEALED)
    _add_turn(complaint, Turn.Kind.DOCUMENTS, uploads, text=text)
    return complaint


@transaction.atomic
def decide(
    complaint: Complaint, upheld: bool, text: str, refund: Decimal | None = None, uploads: Sequence[Attachment] = ()
) -> Complaint:
    """Uphold or reject a complaint or its appeal, and give any net refund.

    Staff may also hear a late one, and uphold one that they had rejected. There is only one appeal.
    """
    _lock(complaint, Status.OPEN, Status.UNHEARD, Status.APPEALED, *([Status.REJECTED] if upheld else []))
    if refund and not upheld:
        raise Refusal("refund_rejected", _("A rejected complaint has no refund."), field="refund")
    if refund:
        bounds.check_amount(refund, "refund")
    was_appealed = complaint.turns.filter(kind=Turn.Kind.APPEALED).exists()
    days = 0 if was_appealed else complaint.contract.terms().appeal_days
    complaint.status = Status.UPHELD if upheld else Status.REJECTED
    complaint.due_on = None
    complaint.appeal_until = timezone.localdate() + timedelta(days=days) if days else None
    turn = _add_turn(complaint, Turn.Kind(complaint.status), uploads, text=text, refund=refund or money.ZERO)
    if refund:
        with translation.override(complaint.customer.language):
            items.refund(complaint.contract, refund, str(complaint), f"complaint:{turn.id}")
    return complaint


@transaction.atomic
def extend(complaint: Complaint, day: date, text: str) -> Complaint:
    """Move the deadline for the answer to a later day. The terms must allow it, and it must not have passed."""
    _lock(complaint, Status.OPEN)
    if not (complaint.contract.terms().may_extend_answer and timezone.localdate() <= (complaint.due_on or day) < day):
        raise Refusal(
            "not_extendable",
            _("The time can be extended only where the contract allows it, before it runs out, and to a later day."),
        )
    bounds.check_day(day, "day", timezone.localdate(), timezone.localdate() + MAX_EXTENSION)
    complaint.due_on = day
    _add_turn(complaint, Turn.Kind.EXTENDED, text=text)
    return complaint


@transaction.atomic
def appeal(complaint: Complaint, text: str, uploads: Sequence[Attachment] = (), day: date | None = None) -> Complaint:
    """File an appeal against the answer, received on `day`. Raise Refusal if the time for it is over."""
    _lock(complaint, Status.UPHELD, Status.REJECTED)
    day = day or timezone.localdate()
    answer = complaint.turns.filter(kind=complaint.status).latest("id")
    bounds.check_day(day, "day", answer.day, timezone.localdate())
    if day > (complaint.appeal_until or date.min):
        raise Refusal("appeal_closed", _("The time to appeal is over, or there is no such right."))
    complaint.status = Status.APPEALED
    complaint.appeal_until = None
    complaint.due_on = day + timedelta(days=complaint.contract.terms().answer_days)
    _add_turn(complaint, Turn.Kind.APPEALED, uploads, text=text, day=day)
    return complaint


def _lock(complaint: Complaint, *allowed: str) -> None:
    """Take the customer's books lock and reload the complaint. Raise Refusal unless its status is allowed."""
    lock_books(complaint.customer_id)
    complaint.refresh_from_db()
    if complaint.status not in allowed:
        raise Refusal("complaint_state", _("This cannot be done to the complaint in its present state."), status=409)


def _add_turn(complaint: Complaint, kind: Turn.Kind, uploads: Sequence[Attachment] = (), **fields: Any) -> Turn:
    """Save the complaint with one more step, and email the customer. Staff hear of what they must answer."""
    complaint.save()
    turn = Turn(**fields)
    turn.customer = complaint.customer
    turn.complaint = complaint
    turn.kind = kind
    turn.save()
    turn.attachments.set(attachments.keep(complaint.customer_id, uploads))
    notify(
        complaint.customer,
        Permission.BILLING,
        "complaint",
        {"complaint": complaint, "turn": turn},
        f"complaint:{turn.id}",
    )
    if kind in (Turn.Kind.FILED, Turn.Kind.DOCUMENTS, Turn.Kind.APPEALED):
        context = {
            "title": format_lazy("{}: {}", complaint, turn),  # In each reader's language.
            "customer": complaint.customer,
            "path": reverse("admin:claims_complaint_change", args=[complaint.id]),
        }
        notify_staff("claims.change_complaint", "for_staff", context, f"staff:complaint:{turn.id}")
    return turn
