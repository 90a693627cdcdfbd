"""Accepting a send: the one way in, for the panel, the API and every gateway."""

import dataclasses
import hashlib
from collections import Counter, defaultdict

from django.db import IntegrityError, transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.models import ApiToken, Customer, User
from billing.ledger.postings import Reservation
from billing.offers.directions import Direction
from messaging.dispatch.queue import enqueue
from messaging.senders.rules import eco_sources
from messaging.sends.content import SendRequest
from messaging.sends.models import Message, MessageStatus, Send, SendStatus
from messaging.sends.quotes import Quote, quote
from messaging.text.phones import Rejection
from panel import sql
from panel.errors import Refusal

_COLUMNS = "id, customer_id, send_id, charge_id, phone, source, country, network, line, parts, status, created_at"


def accept(
    customer: Customer,
    request: SendRequest,
    *,
    idempotency_key: str = "",
    user: User | None = None,
    token: ApiToken | None = None,
) -> Send:
    """Store a send whole, or raise Refusal and store nothing. A repeated key returns the first send."""
    digest = request_digest(request) if idempotency_key else ""
    if earlier := _earlier(customer, idempotency_key, digest):
        return earlier
    quoted = quote(customer, request)
    if not quoted.recipients:
        raise _nobody_to_send_to(quoted)
    send = Send(
        customer=customer,
        status=SendStatus.SCHEDULED if quoted.send_at else SendStatus.SENDING,
        type=request.message_type,
        sender=quoted.sender,
        text=quoted.content.text,
        wap_url=request.wap_url,
        encoding=quoted.content.parts.encoding.value,
        parts=len(quoted.content.parts),
        flash=request.flash,
        express=quoted.express,
        accepted=len(quoted.recipients),
        rejected=quoted.rejected,
        user=user,
        token=token,
        idempotency_key=idempotency_key,
        request_digest=digest,
        send_at=quoted.send_at,
        started_at=None if quoted.send_at else timezone.now(),
    )
    try:
        _store(send, quoted)
    except IntegrityError:  # The same key came in a parallel request, which got there first.
        if earlier := _earlier(customer, idempotency_key, digest):
            return earlier
        raise
    return send


def request_digest(request: SendRequest) -> str:
    # Only what is set counts, so that a digest outlives a release that adds a field.
    given = {field.name: value for field in dataclasses.fields(request) if (value := getattr(request, field.name))}
    return hashlib.sha256(ascii(sorted(given.items())).encode()).hexdigest()


def _earlier(customer: Customer, key: str, digest: str) -> Send | None:
    send = Send.objects.of(customer).filter(idempotency_key=key).exclude(idempotency_key="").first() if key else None
    if send and send.request_digest != digest:
        raise Refusal("idempotency_key_reused", _("This Idempotency-Key was used for a different request."))
    return send


def _nobody_to_send_to(quoted: Quote) -> Refusal:
    causes = dict.fromkeys(code for _typed, code in quoted.rejected)
    if causes:
        message = " ".join([_("There is nobody to send to."), *(str(Rejection(code).label) for code in causes)])
    else:
        message = _("Give at least one recipient.")
    rejected = [{"to": typed, "code": code} for typed, code in quoted.rejected]
    return Refusal("no_recipients", message, field="to", rejected=rejected)


@transaction.atomic
def _store(send: Send, quoted: Quote) -> None:
    send.save()
    if send.started_at is None:
        _copy_messages(send, quoted, {})
        return
    counts = Counter(quoted.prices[phone.direction] for phone in quoted.recipients)
    reservation = Reservation(quoted.contract, quoted.tariff.terms, send.id, counts)
    charge_ids = {direction: reservation.charge_ids[price] for direction, price in quoted.prices.items()}
    enqueue(send, _copy_messages(send, quoted, charge_ids))
    reservation.post()


def _copy_messages(send: Send, quoted: Quote, charge_ids: dict[Direction, int]) -> dict[Direction, list[int]]:
    table = Message._meta.db_table
    numbered = list(zip(sql.next_ids(table, len(quoted.recipients)), quoted.recipients, strict=True))
    source_for = (lambda phone: send.sender) if send.sender else eco_sources()
    status = (MessageStatus.QUEUED if send.started_at else MessageStatus.SCHEDULED).value
    owner, shared = (send.customer_id, send.id), (send.parts, status, send.created_at.isoformat())
    sql.copy(
        table,
        _COLUMNS,
        (
            (id, *owner, charge_ids.get(direction), e164, source_for(e164), *direction, *shared)
            for id, (e164, direction) in numbered
        ),
    )
    ids = defaultdict(list)
    for id, phone in numbered:
        ids[phone.direction].append(id)
    return ids
