"""Version 1's ways of storing a send. Each now goes through the one admission and the one writer."""

from collections.abc import Sequence
from typing import Any

import smpp34
from django.db import transaction

from accounts.models import ApiToken
from billing.offers.directions import Direction
from messaging.carriers.smpp.pdu import Status
from messaging.gateways.direct import submissions
from messaging.gateways.sending import order_through
from messaging.schedules.rules import make_send
from messaging.sends.admitting.admission import admit
from messaging.sends.admitting.content import SendRequest
from messaging.sends.admitting.orders import Order
from messaging.sends.admitting.quotes import Quote
from messaging.sends.admitting.slicing import unpacked
from messaging.sends.admitting.standing import Basis
from messaging.sends.models import Message, Send, Slice
from messaging.sends.steering.starting import start_as_read, start_if_due
from messaging.sends.writing import expansion, writer
from messaging.sends.writing.accepting import place
from messaging.sends.writing.approval import current_version
from messaging.sends.writing.quotas import Quotas
from panel import sql
from panel.errors import Refusal

Wanted = tuple[Send, Quote]
COLUMNS = "country text, network text, line text, parts int, sources text[], phones text, texts text"
INSERTION = """
    INSERT INTO sends_message (
        customer_id, send_id, charge_id, country, network, line, parts, status, created_at, phone, own_text, source
    )
    SELECT %(customer)s::bigint, send_id, charge_id, country, network, line, parts, %(status)s, %(now)s,
           phone, own_text, sources[1 + abs((hashtext(phone) + %(customer)s::bigint) %% cardinality(sources))]
    FROM given,
         ROWS FROM (string_to_table(phones, ','), jsonb_array_elements_text(texts::jsonb)) AS new (phone, own_text)
    RETURNING id, send_id
"""


def store(send: Send, quoted: Quote) -> None:
    """Save a new send, or one that has no messages yet, as quoted. Unless it is for later, it starts."""
    replaces = current_version(send.id) if send.id else None
    key = "" if replaces else send.idempotency_key
    order = Order(send.customer, quoted.request, send.user, send.token, key, replaces=replaces)
    vars(send).update(vars(writer.write(admit(order)).send))


def try_to_store(send: Send, quoted: Quote) -> bool:
    """`store`, returning False instead of raising Refusal."""
    try:
        store(send, quoted)
    except Refusal:
        return False
    return True


def store_group(group: Sequence[Wanted]) -> list[bool]:
    return [try_to_store(send, quoted) for send, quoted in group]


def start(send: Send) -> None:
    start_as_read(current_version(send.id))
    send.refresh_from_db()


def fire(schedule_id: int) -> None:
    if send := make_send(schedule_id):
        start_if_due(send.id)


@transaction.atomic
def count_against_limit(send: Send, count: int) -> None:
    """Call it in the transaction that starts the send."""
    sql.lock("sends", send.customer_id)
    stored = Send.unscoped.filter(id=send.id)
    quotas = Quotas()
    stored.update(started_at=None)  # Or a month that is counted afresh would have it twice.
    quotas.take(Basis.of(send), count)
    quotas.save()
    stored.update(started_at=send.started_at)


def values_of(send: Send, part: Slice) -> dict[str, Any]:
    own = {"parts": part.parts, "phones": part.phones, "texts": unpacked(part.texts)}
    return Direction(*part.direction)._asdict() | own | {"sources": expansion.sources_for(send)}


def store_messages(send: Send, part: Slice) -> list[int]:
    (stored,) = expansion.insert_messages([(send, part, expansion.sources_for(send))])
    return list(stored.ids)


def send_through(
    token: ApiToken, request: SendRequest, references: Sequence[str] = (), test: bool = False
) -> tuple[Send, list[Message]]:
    written = place(order_through(token, request, references, is_test=test))
    if written.send.id:
        return written.send, list(written.send.messages.order_by("id").prefetch_related("charge"))
    return written.send, list(written.messages())


def submit(account_id: int, message: smpp34.SubmitSm) -> tuple[Status, str]:
    submission = submissions.prepare(account_id, message)
    try:
        return submission.answer(writer.write(submission.admitted) if submission.admitted else None)
    except Refusal as refusal:
        return submissions.refused(refusal, submission.part).answer()
