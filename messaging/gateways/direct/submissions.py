"""What a customer's submit_sm becomes, and the deliver_sm that go back."""

import json
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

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
from messaging.gateways.sending import send_through
from messaging.inbox.models import Rental
from messaging.sends.content import SendRequest
from messaging.sends.models import Message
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


def submit(account_id: int, message: smpp34.SubmitSm) -> tuple[Status, str]:
    """Returns once it is committed, with the status and the id for the response."""
    account = DirectAccount.unscoped.select_related("token__customer").get(id=account_id)
    if account.token.revoked_at:
        return Status.NOT_BOUND, ""
    if seconds_until_allowed(f"smpp:{account.id}", account.rate, 1):
        return Status.THROTTLED, ""
    if message.schedule_delivery_time:
        return Status.INVALID_SCHEDULE, ""
    part = read_text(message)
    if wire.is_binary(part.coding):
        return Status.SUBMIT_FAILED, ""
    try:
        with transaction.atomic():
            return Status.OK, _take(account, part, bool(message.registered_delivery & 3))
    except Refusal as refusal:
        return _STATUSES.get(refusal.code, Status.SUBMIT_FAILED), ""


def _take(account: DirectAccount, part: Inbound, wants_receipt: bool) -> str:
    """A long message is one send, made when its last part comes. Each part has an id, and gets a receipt."""
    if part.position is None:
        return str(_send(account, part, wants_receipt).id)
    sql.lock("submitted-parts", account.id)
    whole: dict[str, Any] = {
        "customer": account.customer,
        "account": account,
        "whole": json.dumps([part.source, part.destination, *part.position[:2]]),
    }
    stored, _created = SubmittedPart.unscoped.update_or_create(
        {"payload": part.payload, "wants_receipt": wants_receipt}, number=part.position.number, **whole
    )
    parts = list(SubmittedPart.unscoped.filter(**whole).order_by("number"))
    if len(parts) == part.position.total:
        asking = ",".join(str(each) for each in parts if each.wants_receipt)
        _send(account, part._replace(payload=b"".join(each.payload for each in parts)), bool(asking), asking)
        SubmittedPart.unscoped.filter(**whole).delete()
    return str(stored)


def _send(account: DirectAccount, whole: Inbound, wants_receipt: bool, ids: str = "") -> Message:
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
    return send_through(account.token, request, [ids] if ids else ())[1][0]


@transaction.atomic
def expire_parts() -> None:
    """Their message never became whole, so it was not sent."""
    for part in SubmittedPart.unscoped.filter(created_at__lt=timezone.now() - WAIT_FOR_PARTS).select_for_update(
        skip_locked=True
    ):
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
    """Deliveries with their deliver_sm bodies, kept from other binds for a while. None once the account is revoked."""
    account, now = DirectAccount.unscoped.select_related("token").get(id=account_id), timezone.now()
    if account.token.revoked_at:
        return None
    with transaction.atomic():
        due = Delivery.unscoped.filter(
            endpoint=account.smpp_endpoint_id, status=Delivery.Status.WAITING, due_at__lte=now
        )
        taken = list(due.order_by("due_at", "id").select_for_update(skip_locked=True)[:100])
        due.filter(id__in=[each.id for each in taken]).update(due_at=now + timedelta(seconds=60))
    return [(each.id, _bodies(each.id, each.events[0])) for each in taken]


def settle(taken: Sequence[int], refused: Sequence[int]) -> None:
    Delivery.unscoped.filter(id__in=taken).delete()
    Delivery.unscoped.filter(id__in=refused).update(due_at=timezone.now() + timedelta(seconds=5))


def _bodies(delivery_id: int, event: dict[str, Any]) -> list[bytes]:
    data = event["data"]
    ours, theirs = (data[name].lstrip("+").encode("ascii", "replace").decode()[:20] for name in ("to", "from"))
    if event["type"] == Topic.STATUS:
        return [
            pdu.receipt_body(ours, theirs, id, *_STATES[data["status"]])
            for id in str(data["reference"] or data["id"]).split(",")
        ]
    parts = split(data["text"][:5000])
    segments = (wire.segment(parts, number, delivery_id) for number in range(1, len(parts) + 1))
    return [
        smpp34.DeliverSm(
            theirs, ours, each.data, esm_class=pdu.HAS_HEADER * each.has_header, data_coding=each.coding
        ).encode()[pdu.HEADER.size :]
        for each in segments
    ]
