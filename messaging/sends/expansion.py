"""Storing a slice's messages and queueing them."""

import zlib
from collections.abc import Iterable
from typing import Any

from celery import shared_task
from django.db import transaction
from django.utils import timezone

from billing.offers.directions import Direction
from messaging.dispatch import queue
from messaging.senders.rules import eco_numbers
from messaging.sends.models import MessageStatus, Send, Slice
from messaging.sends.statuses import Moves
from messaging.text.kinds import MessageType
from panel import sql
from panel.celery import run_after_commit

# Of the pool's numbers, a phone gets the one on which this customer wrote to it last. Failing that, one that nobody
# has used with it, or the one that has been quiet longest. So a reply finds its customer.
_SOURCE = """CASE WHEN cardinality(sources) = 1 OR NOT EXISTS (SELECT FROM sends_message WHERE phone = new.phone)
    THEN sources[1 + abs((hashtext(phone) + %(customer)s::bigint) %% cardinality(sources))]
    ELSE (
        SELECT candidate FROM unnest(sources) candidate LEFT JOIN (
            SELECT DISTINCT ON (source) * FROM (
                SELECT source, customer_id, id FROM sends_message WHERE phone = new.phone ORDER BY id DESC LIMIT 100
            ) recent ORDER BY source, id DESC
        ) latest ON source = candidate
        ORDER BY customer_id IS NOT DISTINCT FROM %(customer)s DESC, id NULLS FIRST LIMIT 1
    ) END"""
COLUMNS = "country text, network text, line text, parts int, sources text[], phones text, texts text"
# It reads slices from `given`, which has their send_id, their charge_id, and the COLUMNS that `values_of` fills.
INSERTION = f"""
    INSERT INTO sends_message (
        customer_id, send_id, charge_id, country, network, line, parts, status, created_at, phone, own_text, source
    )
    SELECT %(customer)s::bigint, send_id, charge_id, country, network, line, parts, %(status)s, %(now)s,
           phone, own_text, {_SOURCE}
    FROM given,
         ROWS FROM (string_to_table(phones, ','), jsonb_array_elements_text(texts::jsonb)) AS new (phone, own_text)
    RETURNING id, send_id
"""
_STORE = f"""
    WITH given AS (
        SELECT %(send)s::bigint AS send_id, %(charge)s::bigint AS charge_id, *
        FROM json_to_record(%(given)s) AS ({COLUMNS})
    ), stored AS ({INSERTION})
    SELECT array_agg(id) FROM stored
"""


def values_of(send: Send, part: Slice) -> dict[str, Any]:
    own = send.sender or send.source
    return {
        **Direction(*part.direction)._asdict(),
        "parts": part.parts,
        "sources": eco_numbers() if send.type == MessageType.ECO and not own else [own],
        "phones": part.phones,
        "texts": zlib.decompress(part.texts).decode() if part.texts else "[]",
    }


def store_messages(send: Send, part: Slice) -> list[int]:
    """They are queued if the slice has a charge, and scheduled otherwise."""
    status = MessageStatus.QUEUED if part.charge_id else MessageStatus.SCHEDULED
    values = {"customer": send.customer_id, "send": send.id, "charge": part.charge_id, "status": status.value}
    return sql.value(_STORE, values | {"now": timezone.now(), "given": sql.as_json(values_of(send, part))})


def store_later(send: Send, parts: Iterable[Slice]) -> None:
    """Keep slices that have their charges as they are, for a worker."""
    sql.copy(
        "sends_slice",
        "customer_id, send_id, charge_id, direction, parts, count, phones, texts",
        (
            (send.customer_id, send.id, each.charge_id, each.direction, each.parts, each.count, each.phones, each.texts)
            for each in parts
        ),
    )
    run_after_commit(expand_send, send.id)


@shared_task
def expand_send(send_id: int) -> None:
    while _expand_next(send_id):
        pass


@transaction.atomic
def _expand_next(send_id: int) -> bool:
    """Returns False once the send has no slice left that another worker is not on."""
    part = Slice.unscoped.filter(send=send_id).order_by("id").select_for_update(skip_locked=True).first()
    if part is None:
        return False
    send = Send.unscoped.select_related("customer").defer(*Send.BULKY).get(id=send_id)
    ids = store_messages(send, part)
    part.delete()
    if send.status in queue.STOPPED:
        moves = Moves()
        moves.dropped(ids, queue.STOPPED[send.status])
        moves.book()
    else:
        queue.enqueue(send, Direction(*part.direction), ids)
    return True
