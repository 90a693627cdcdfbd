"""Accepting a send: the one way in, for the panel, the API and every gateway."""

import hashlib
from decimal import Decimal

from django.db import IntegrityError, transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.models import ApiToken, Customer, User
from billing.offers.directions import Direction
from billing.packages.funds import Reservation
from messaging.dispatch.queue import enqueue
from messaging.sends import shortcut
from messaging.sends.content import SendRequest
from messaging.sends.expansion import store_later, store_messages
from messaging.sends.models import Send, SendStatus
from messaging.sends.quotas import count_against_limit
from messaging.sends.quotes import Quote, quote
from messaging.sends.slicing import cut
from messaging.text.phones import Rejection
from panel import memo
from panel.errors import Refusal

STORED_AT_ONCE = 5000  # Past this many messages, a worker stores the rest while the first are leaving.


def accept(
    customer: Customer,
    request: SendRequest,
    *,
    idempotency_key: str = "",
    user: User | None = None,
    token: ApiToken | None = None,
    confirmed_cost: Decimal | None = None,
) -> Send:
    """Store a send whole, or raise Refusal and store nothing. A repeated key returns the first send."""
    digest = request_digest(request) if idempotency_key else ""
    if earlier := _earlier(customer, idempotency_key, digest):
        return earlier
    send = Send(customer=customer, user=user, token=token, idempotency_key=idempotency_key, request_digest=digest)
    with memo.remembering():
        quoted = quote(customer, request)
        if confirmed_cost is not None and quoted.cost > confirmed_cost:
            raise Refusal(
                "cost_changed", _("The recipients or prices have changed, and so has the cost. Check it again.")
            )
        describe(send, quoted)
        if token and token.is_test:
            return _rehearse(send, quoted)
        if shortcut.try_to_store(send, quoted):
            return send
    try:
        store(send, quoted)
    except IntegrityError:  # The same key came in a parallel request, which got there first.
        if earlier := _earlier(customer, idempotency_key, digest):
            return earlier
        if request.again_of:
            raise Refusal("already_sent_again", _("These messages have been sent again already."), status=409) from None
        raise
    return send


def _rehearse(send: Send, quoted: Quote) -> Send:
    """Refuses what a real send would. Otherwise it returns one that is not stored, whose id is 0."""
    if not quoted.accepted:
        raise nobody_to_send_to(quoted)
    if shortage := None if quoted.send_at else quoted.shortage:
        raise shortage
    send.id, send.status = 0, SendStatus.DONE
    return send


def request_digest(request: SendRequest) -> str:
    moment = request.send_at and request.send_at.timestamp()
    return hashlib.sha256(ascii((sorted(request.stored().items()), moment)).encode()).hexdigest()


def _earlier(customer: Customer, key: str, digest: str) -> Send | None:
    send = Send.objects.of(customer).filter(idempotency_key=key).exclude(idempotency_key="").first() if key else None
    if send and send.request_digest != digest:
        raise Refusal("idempotency_key_reused", _("This Idempotency-Key was used for a different request."))
    return send


@transaction.atomic
def store(send: Send, quoted: Quote) -> None:
    """Save a new send, or one that has no messages yet, as quoted. Unless it is for later, it starts."""
    if not quoted.accepted:
        raise nobody_to_send_to(quoted)
    describe(send, quoted)
    if quoted.send_at:
        send.status, send.send_at, send.request = SendStatus.SCHEDULED, quoted.send_at, quoted.request.stored()
        send.save()
        # Groups are resolved when the send starts, so whoever joins or leaves one meanwhile is respected.
        for part in () if quoted.request.uses_contacts and not quoted.request.resolve_now else quoted.texts.slices:
            store_messages(send, part)
        return
    send.status, send.started_at, send.request = SendStatus.SENDING, timezone.now(), None
    send.save()
    reservation = Reservation(quoted.contract, quoted.tariff.terms, send.id, quoted.demands)
    count_against_limit(send, quoted.accepted)
    stored, later = 0, []
    for part in (
        piece
        for each, price in quoted.priced
        for piece in cut(each, reservation.assign((Direction(*each.direction), price), each.count))
    ):
        if (stored := stored + part.count) <= STORED_AT_ONCE:
            enqueue(send, Direction(*part.direction), store_messages(send, part))
        else:
            later.append(part)
    if later:
        store_later(send, later)


def describe(send: Send, quoted: Quote) -> None:
    request, longest = quoted.request, quoted.texts.longest
    send.type, send.sender, send.text, send.wap_url = (
        request.message_type,
        quoted.sender,
        quoted.content.text,
        request.wap_url,
    )
    send.personalised, send.flash, send.express = bool(quoted.content.template.names), request.flash, quoted.express
    send.encoding, send.parts = longest.encoding.value, len(longest)
    send.accepted, send.rejected, send.left_out = quoted.accepted, quoted.audience.rejected, quoted.audience.left_out
    send.groups = [_("All contacts")] if request.all_contacts else [group.name for group in quoted.audience.groups]
    send.drop_marks, send.again_of_id, send.hold = request.drop_marks, request.again_of, ""
    send.subject, send.files, send.source, send.endpoint_id = (
        request.subject,
        list(request.files),
        request.source,
        request.endpoint,
    )
    send.interval = request.spread_minutes * 60 / max(1, quoted.accepted)


def nobody_to_send_to(quoted: Quote) -> Refusal:
    audience = quoted.audience
    if audience.left_out or quoted.request.uses_contacts or quoted.request.again_of:
        message = " ".join(
            [_("There is nobody to send to."), *(str(Rejection(code).label) for code in audience.left_out)]
        )
    else:
        message = _("Give at least one recipient.")
    rejected = [{"to": typed, "code": code} for typed, code in audience.rejected]
    return Refusal("no_recipients", message, field="to", rejected=rejected)
