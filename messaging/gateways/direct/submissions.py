"""What a customer's submit_sm becomes, and the deliver_sm that go back."""

import json
from collections.abc import Sequence
from datetime import timedelta
from typing import Any, NamedTuple

import smpp34
from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from accounts.webhooks.events import emit
from accounts.webhooks.models import Delivery, Topic
from messaging.carriers.base import Inbound
from messaging.carriers.smpp import pdu
from messaging.carriers.smpp.incoming import read_text
from messaging.carriers.smpp.pdu import Status
from messaging.gateways.models import DirectAccount, SubmittedPart
from messaging.gateways.sending import order_through
from messaging.inbox.models import Rental
from messaging.sends.admitting.admission import Admitted, admit
from messaging.sends.admitting.content import SendRequest
from messaging.sends.admitting.orders import Order
from messaging.sends.writing.written import Written
from messaging.text import wire
from messaging.text.parts import split
from panel import sql
from panel.broker import seconds_until_allowed
from panel.errors import Refusal

WAIT_FOR_PARTS = timedelta(minutes=30)
_STATUSES = {
    "no_recipients": Status.INVALID_DESTINATION,
    "sender_not_approved": Status.INVALID_SOURCE,
    "text_too_long": Status.INVALID_MESSAGE_LENGTH,
}
_STATES = {
    "delivered": (2, "DELIVRD"),
    "expired": (3, "EXPIRED"),
    "cancelled": (4, "DELETED"),
    "undelivered": (5, "UNDELIV"),
    "unknown": (7, "UNKNOWN"),
    "failed": (8, "REJECTD"),
}


class Submission(NamedTuple):
    """What becomes of a submit_sm: an answer at once, or an admitted send to write before the answer."""

    status: Status = Status.OK
    admitted: Admitted | None = None
    part: SubmittedPart | None = None  # If it is a part of a long message. Each has an id, and gets a receipt.

    def answer(self, written: Written | None = None) -> tuple[Status, str]:
        """Return the status and the message id for the response."""
        if self.part:
            return self.status, str(self.part)
        return self.status, str(written.message_ids[0]) if written else ""


def prepare(account_id: int, message: smpp34.SubmitSm) -> Submission:
    """Check a submit_sm. A long message is one send, which is admitted when its last part comes."""
    account = DirectAccount.unscoped.select_related("token__customer").get(id=account_id)
    if account.token.revoked_at:
        return Submission(Status.NOT_BOUND)
    if seconds_until_allowed(f"smpp:{account.id}", account.rate, 1):
        return Submission(Status.THROTTLED)
    if message.schedule_delivery_time:
        return Submission(Status.INVALID_SCHEDULE)
    given = read_text(message)
    wants_receipt = bool(message.registered_delivery & 3)
    if wire.is_binary(given.coding):
        return Submission(Status.SUBMIT_FAILED)
    if given.position is None:
        part = None
        order = _order_for(account, given, wants_receipt)
    else:
        part, parts = _keep_part(account, given, given.position, wants_receipt)
        if len(parts) < given.position.total:
            return Submission(part=part)
        order = _order_for_parts(account, given, parts)
    try:
        return Submission(admitted=admit(order), part=part)
    except Refusal as refusal:
        return refused(refusal, part)


def refused(refusal: Refusal, part: SubmittedPart | None) -> Submission:
    """Turn a refusal into its SMPP status.

    The last part of a refused message is not kept, so the client may submit it again.
    """
    if part:
        SubmittedPart.unscoped.filter(id=part.id).delete()
    return Submission(_STATUSES.get(refusal.code, Status.SUBMIT_FAILED))


@transaction.atomic
def _keep_part(
    account: DirectAccount, given: Inbound, position: wire.Position, wants_receipt: bool
) -> tuple[SubmittedPart, list[SubmittedPart]]:
    """Store a part. Returns it, and all the parts of its message that have come."""
    sql.lock("submitted-parts", account.id)
    whole: dict[str, Any] = {
        "customer": account.customer,
        "account": account,
        "whole": json.dumps([given.source, given.destination, *position[:2]]),
    }
    part, _created = SubmittedPart.unscoped.update_or_create(
        {"payload": given.payload, "wants_receipt": wants_receipt}, number=position.number, **whole
    )
    return part, list(SubmittedPart.unscoped.filter(**whole).order_by("number"))


def _order_for_parts(account: DirectAccount, last: Inbound, parts: Sequence[SubmittedPart]) -> Order:
    asking = ",".join(str(part) for part in parts if part.wants_receipt)
    return _order_for(
        account,
        last._replace(payload=b"".join(part.payload for part in parts)),
        bool(asking),
        references=[asking] if asking else (),
        idempotency_key=f"smpp:{parts[0]}",  # Two binds may both see the message whole.
        alongside=SubmittedPart.unscoped.filter(id__in=[part.id for part in parts]).delete,
    )


def _order_for(account: DirectAccount, whole: Inbound, wants_receipt: bool, **options: Any) -> Order:
    is_own = (
        Rental.objects.of(account.customer).filter(is_active=True, keyword="", number__number=whole.source).exists()
    )
    request = SendRequest(
        [whole.destination],
        wire.decode(whole.payload, whole.coding),
        sender="" if is_own else whole.source,
        source=whole.source if is_own else "",
        flash=wire.is_flash(whole.coding),
        literal=True,
        endpoint=account.smpp_endpoint_id if wants_receipt else None,
    )
    return order_through(account.token, request, **options)


@transaction.atomic
def expire_parts() -> None:
    """Delete the parts that have waited too long for the rest, with a receipt of failure if one was asked for.

    Their message never became whole, so it was not sent.
    """
    overdue = SubmittedPart.unscoped.filter(created_at__lt=timezone.now() - WAIT_FOR_PARTS)
    for part in overdue.select_for_update(skip_locked=True):
        source, destination, *_position = json.loads(part.whole)
        if part.wants_receipt:
            emit(
                part.customer_id,
                Topic.STATUS,
                [{"reference": str(part), "status": "failed", "from": source, "to": destination}],
                Q(id=part.account.smpp_endpoint_id),
            )
        part.delete()


def waiting_for(account_id: int) -> list[tuple[int, list[bytes]]] | None:
    """Take the deliveries that wait for an account, each with its deliver_sm bodies.

    They are kept from other binds for a while. It returns None once the account is revoked.
    """
    account = DirectAccount.unscoped.select_related("token").get(id=account_id)
    now = timezone.now()
    if account.token.revoked_at:
        return None
    with transaction.atomic():
        due = Delivery.unscoped.filter(
            endpoint=account.smpp_endpoint_id, status=Delivery.Status.WAITING, due_at__lte=now
        )
        taken = list(due.order_by("due_at", "id").select_for_update(skip_locked=True)[:100])
        due.filter(id__in=[delivery.id for delivery in taken]).update(due_at=now + timedelta(seconds=60))
    return [(delivery.id, _bodies(delivery.id, delivery.events[0])) for delivery in taken]


def settle(taken: Sequence[int], refused: Sequence[int]) -> None:
    """Delete the deliveries that the client has acknowledged, and offer the others again in a few seconds."""
    Delivery.unscoped.filter(id__in=taken).delete()
    Delivery.unscoped.filter(id__in=refused).update(due_at=timezone.now() + timedelta(seconds=5))


def _bodies(delivery_id: int, event: dict[str, Any]) -> list[bytes]:
    """Encode an event as deliver_sm bodies: a receipt for each submitted part, or an inbound message's parts."""
    data = event["data"]
    recipient, sender = (data[name].lstrip("+").encode("ascii", "replace").decode()[:20] for name in ("to", "from"))
    if event["type"] == Topic.STATUS:
        return [
            pdu.receipt_body(recipient, sender, message_id, *_STATES[data["status"]])
            for message_id in str(data["reference"] or data["id"]).split(",")
        ]
    parts = split(data["text"][:5000])
    segments = (wire.segment(parts, number, delivery_id) for number in range(1, len(parts) + 1))
    return [
        smpp34.DeliverSm(
            sender,
            recipient,
            segment.data,
            esm_class=pdu.HAS_HEADER if segment.has_header else 0,
            data_coding=segment.coding,
        ).encode()[pdu.HEADER.size :]
        for segment in segments
    ]
