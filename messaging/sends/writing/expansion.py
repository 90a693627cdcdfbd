"""Turning slices into rows of messages. The writer does it at once; a large send's later slices wait for a worker."""

from array import array
from collections.abc import Iterable, Sequence
from typing import Any

from django.db import transaction
from django.utils import timezone

from billing.offers.directions import Direction
from messaging.senders.rules import eco_numbers
from messaging.sends.admitting.slicing import own_times_of, unpacked
from messaging.sends.models import Send, Slice
from messaging.sends.queueing import queue
from messaging.sends.queueing.statuses import Moves
from messaging.sends.writing.written import StoredSlice
from messaging.text.kinds import MessageType
from messaging.text.outcomes import MessageStatus
from panel import sql

MAX_ROWS_FOR_KEPT_PLAN = 1000  # More are planned afresh, because they make the table grow quickly.

# Of the pool's numbers, a phone gets the one on which this customer wrote to it last. Failing that, one that nobody
# has used with it, or the one that has been quiet longest. So a reply finds its customer.
_SOURCE = """CASE WHEN cardinality(sources) = 1 OR NOT EXISTS (SELECT FROM sends_message WHERE phone = new.phone)
    THEN sources[1 + abs((hashtext(phone) + customer) %% cardinality(sources))]
    ELSE (
        SELECT candidate FROM unnest(sources) candidate LEFT JOIN (
            SELECT DISTINCT ON (source) * FROM (
                SELECT source, customer_id, id FROM sends_message WHERE phone = new.phone ORDER BY id DESC LIMIT 100
            ) recent ORDER BY source, id DESC
        ) latest ON source = candidate
        ORDER BY customer_id IS NOT DISTINCT FROM customer DESC, id NULLS FIRST LIMIT 1
    ) END"""
# Ids rise in the order of the slices and of their phones, which is how the caller tells whose each one is.
_INSERT = f"""
    WITH stored AS (
        INSERT INTO sends_message (
            customer_id, send_id, charge_id, country, network, line, parts, status, created_at,
            phone, own_text, reference, own_time, valid_until, due_at, source
        )
        SELECT customer, send, charge, country, network, line, parts, status, %(now)s,
               phone, own_text, own ->> 0, (own ->> 1)::timestamptz, (own ->> 2)::timestamptz,
               greatest((own ->> 1)::timestamptz, send_at), {_SOURCE}
        FROM json_to_recordset(%(slices)s) AS given (
            place int, customer bigint, send bigint, charge bigint, country text, network text, line text,
            parts int, status text, sources text[], phones text, texts text, details text, send_at timestamptz
        ), ROWS FROM (
            string_to_table(phones, ','), jsonb_array_elements_text(texts::jsonb), jsonb_array_elements(details::jsonb)
        ) WITH ORDINALITY AS new (phone, own_text, own, position)
        ORDER BY place, position
        RETURNING id, source
    )
    SELECT string_agg(id::text, ',' ORDER BY id), string_agg(source, ',' ORDER BY id) FROM stored
"""


def sources_for(send: Send) -> list[str]:
    """Return the names or numbers that a send's messages may leave from: its own, or the Eco pool's."""
    own_source = send.sender or send.source
    return eco_numbers() if send.type == MessageType.ECO and not own_source else [own_source]


def insert_messages(slices: Sequence[tuple[Send, Slice, list[str]]]) -> list[StoredSlice]:
    """Insert the messages of some slices, each given with its send and that send's `sources_for`, in one statement.

    They are queued if their slice has a charge, and scheduled otherwise.
    """
    keep_plan = sum(slice_.count for _send, slice_, _sources in slices) <= MAX_ROWS_FOR_KEPT_PLAN
    given = [
        _values_of(send, slice_, sources) | {"place": place} for place, (send, slice_, sources) in enumerate(slices)
    ]
    values = {"slices": sql.as_json(given), "now": timezone.now()}
    ((joined_ids, joined_sources),) = sql.prepared(_INSERT, values, keep_plan)
    ids = array("q", map(int, joined_ids.split(",")))
    sources = joined_sources.split(",")
    stored = []
    start = 0
    for _send, slice_, _sources in slices:
        end = start + slice_.count
        stored.append(StoredSlice(slice_, ids[start:end], ",".join(sources[start:end])))
        start = end
    return stored


def _values_of(send: Send, slice_: Slice, sources: list[str]) -> dict[str, Any]:
    return {
        **Direction(*slice_.direction)._asdict(),
        "customer": send.customer_id,
        "send": send.id,
        "send_at": send.send_at and send.send_at.isoformat(),
        "charge": slice_.charge_id,
        "status": MessageStatus.QUEUED if slice_.charge_id else MessageStatus.SCHEDULED,
        "parts": slice_.parts,
        "sources": sources,
        "phones": slice_.phones,
        "texts": unpacked(slice_.texts),
        "details": unpacked(slice_.details),
    }


def store_later(send: Send, parts: Iterable[Slice]) -> None:
    """Store paid slices as they are. A worker turns them into messages with `expand_slice`."""
    names = ("charge_id", "direction", "parts", "count", "phones", "texts", "details")
    sql.copy(
        "sends_slice",
        f"customer_id, send_id, {', '.join(names)}",
        ((send.customer_id, send.id, *(getattr(slice_, name) for name in names)) for slice_ in parts),
    )


@transaction.atomic
def expand_slice(slice_id: int) -> None:
    """Store and queue the messages of a slice that waited, unless another worker is on it."""
    slice_ = Slice.unscoped.filter(id=slice_id).select_for_update(skip_locked=True).first()
    if slice_ is None:
        return
    send = Send.unscoped.select_related("customer").defer(*Send.BULKY).get(id=slice_.send_id)
    (stored,) = insert_messages([(send, slice_, sources_for(send))])
    slice_.delete()
    if send.status in queue.STOPPED:
        moves = Moves()
        moves.dropped(stored.ids, queue.STOPPED[send.status])
        moves.book()
    else:
        queue.enqueue(send, Direction(*slice_.direction), stored.ids, own_times_of(slice_))
