"""Storing a slice's messages and queueing them."""

import zlib

from celery import shared_task
from django.db import transaction
from django.utils import timezone

from billing.offers.directions import Direction
from messaging.dispatch import queue
from messaging.senders.rules import eco_numbers
from messaging.sends.models import MessageStatus, Send, Slice
from messaging.sends.statuses import Moves
from panel import sql

# A recipient always gets the same one of the sources.
_INSERT = """
    WITH stored AS (
        INSERT INTO sends_message (
            customer_id, send_id, charge_id, country, network, line, parts, status, created_at, phone, own_text, source
        )
        SELECT %(customer)s, %(send)s, %(charge)s, %(country)s, %(network)s, %(line)s, %(parts)s, %(status)s, %(now)s,
               phone, own_text, (%(sources)s::text[])[1 + abs(hashtext(phone) %% %(choices)s)]
        FROM ROWS FROM (string_to_table(%(phones)s, ','), jsonb_array_elements_text(%(texts)s::jsonb))
             AS new (phone, own_text)
        RETURNING id
    ) SELECT array_agg(id) FROM stored
"""


def store_messages(send: Send, part: Slice) -> list[int]:
    """They are queued if the slice has a charge, and scheduled otherwise."""
    direction, sources = Direction(*part.direction), [send.sender] if send.sender else eco_numbers()
    return sql.value(
        _INSERT,
        {
            **direction._asdict(),
            "customer": send.customer_id,
            "send": send.id,
            "charge": part.charge_id,
            "parts": part.parts,
            "status": (MessageStatus.QUEUED if part.charge_id else MessageStatus.SCHEDULED).value,
            "now": timezone.now(),
            "sources": sources,
            "choices": len(sources),
            "phones": part.phones,
            "texts": zlib.decompress(part.texts).decode() if part.texts else "[]",
        },
    )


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
