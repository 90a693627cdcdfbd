"""Storing a slice's messages and queueing them."""

import zlib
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

# Of the pool's numbers, a phone gets the one on which this customer wrote to it last. Failing that, one that nobody
# has used with it, or the one that has been quiet longest. So a reply finds its customer.
_SOURCE = """CASE WHEN %(choices)s = 1 OR NOT EXISTS (SELECT FROM sends_message WHERE phone = new.phone)
    THEN (%(sources)s::text[])[1 + abs((hashtext(phone) + %(customer)s::bigint) %% %(choices)s)]
    ELSE (
        SELECT candidate FROM unnest(%(sources)s::text[]) candidate LEFT JOIN (
            SELECT DISTINCT ON (source) * FROM (
                SELECT source, customer_id, id FROM sends_message WHERE phone = new.phone ORDER BY id DESC LIMIT 100
            ) recent ORDER BY source, id DESC
        ) latest ON source = candidate
        ORDER BY customer_id IS NOT DISTINCT FROM %(customer)s DESC, id NULLS FIRST LIMIT 1
    ) END"""


def insertion(send_id: str, charge_id: str) -> str:
    """It takes the `values_of` a slice, and SQL for the two ids."""
    return f"""
        INSERT INTO sends_message (
            customer_id, send_id, charge_id, country, network, line, parts, status, created_at, phone, own_text, source
        )
        SELECT %(customer)s::bigint, {send_id}, {charge_id}, %(country)s, %(network)s, %(line)s, %(parts)s, %(status)s,
               %(now)s, phone, own_text, {_SOURCE}
        FROM ROWS FROM (string_to_table(%(phones)s, ','), jsonb_array_elements_text(%(texts)s::jsonb))
             AS new (phone, own_text)
        RETURNING id
    """


def values_of(send: Send, part: Slice, status: MessageStatus) -> dict[str, Any]:
    own = send.sender or send.source
    sources = eco_numbers() if send.type == MessageType.ECO and not own else [own]
    return {
        **Direction(*part.direction)._asdict(),
        "customer": send.customer_id,
        "parts": part.parts,
        "status": status.value,
        "now": timezone.now(),
        "sources": sources,
        "choices": len(sources),
        "phones": part.phones,
        "texts": zlib.decompress(part.texts).decode() if part.texts else "[]",
    }


def store_messages(send: Send, part: Slice) -> list[int]:
    """They are queued if the slice has a charge, and scheduled otherwise."""
    values = values_of(send, part, MessageStatus.QUEUED if part.charge_id else MessageStatus.SCHEDULED)
    statement = f"WITH stored AS ({insertion('%(send)s', '%(charge)s::bigint')}) SELECT array_agg(id) FROM stored"
    return sql.value(statement, values | {"send": send.id, "charge": part.charge_id})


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
