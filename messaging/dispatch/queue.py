"""Putting batches into the queue and taking them out unsent. `claims` takes them out to be sent."""

import contextlib
import time
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction
from django.utils import timezone
from redis import RedisError

from accounts.models import Customer
from billing.offers.directions import Direction
from messaging.carriers.models import Link
from messaging.carriers.routing import Lane
from messaging.dispatch.models import Batch, Priority
from messaging.sends.models import MessageStatus, Send, SendStatus
from messaging.sends.reasons import Reason
from messaging.sends.statuses import Moves, Outcome
from panel import sql
from panel.broker import redis_client

WAKE_CHANNEL = "dispatch"
BATCH_SIZE = 500
MOST_IN_SINGLE = 5  # A send to this few counts as a single message, and passes campaigns.
MOST_DOUBTS = 5
SLOT_SECONDS, MOST_SLOTS = 5, 2000
PATIENCE = timedelta(hours=72)
HINT_SECONDS = 0.02  # A process wakes the workers at most this often, so a woken worker looks again after it.
STOPPED: dict[str, Outcome] = {
    SendStatus.CANCELLED: Outcome(MessageStatus.CANCELLED, Reason.CANCELLED),
    SendStatus.BLOCKED: Outcome(MessageStatus.FAILED, Reason.BLOCKED),
}


_hinted_at: dict[str, float] = {}


def wake_workers(lane: str = "") -> None:
    """Those that serve the lane, or all. Only a hint: workers also look every second."""

    def publish() -> None:
        if time.monotonic() - _hinted_at.get(lane, 0) > HINT_SECONDS:
            _hinted_at[lane] = time.monotonic()
            with contextlib.suppress(RedisError):
                redis_client().publish(WAKE_CHANNEL, lane)

    transaction.on_commit(publish)


def lane_of(send: Send, direction: Direction) -> str:
    return str(Lane(send.type, direction.country, direction.network, send.express, send.customer.is_demo))


def new_batch(send: Send, lane: str, ids: Sequence[int], not_before: datetime) -> Batch:
    priority = Priority.SINGLE if send.accepted <= MOST_IN_SINGLE else Priority.CAMPAIGN
    return Batch(
        customer_id=send.customer_id,
        send_id=send.id,
        lane=lane,
        priority=Priority.EXPRESS if send.express else priority,
        message_ids=list(ids),
        not_before=not_before,
        expires_at=not_before + PATIENCE,
    )


def enqueue(send: Send, direction: Direction, message_ids: Sequence[int]) -> None:
    _add_batches(send, lane_of(send, direction), message_ids)


def _add_batches(send: Send, lane: str, ids: Sequence[int]) -> None:
    """A send that is spread over time gets small batches, each with its own time."""
    start, step, size = timezone.now(), timedelta(), BATCH_SIZE
    if send.interval:
        taken = Send.unscoped.select_for_update(no_key=True).values_list("interval", "next_slot").get(id=send.id)
        start, step = max(start, taken[1] or start), timedelta(seconds=taken[0])
        size = max(1, min(BATCH_SIZE, max(int(SLOT_SECONDS / send.interval), send.accepted // MOST_SLOTS)))
        Send.unscoped.filter(id=send.id).update(next_slot=start + step * len(ids))
    Batch.unscoped.bulk_create(
        new_batch(send, lane, ids[offset : offset + size], start + step * offset) for offset in range(0, len(ids), size)
    )
    wake_workers(lane)


def withdraw(send: Send, wait: bool = False) -> dict[str, list[int]]:
    """Remove the batches that no worker has, and return their messages by lane.

    Without `wait` it passes over batches that are just being claimed, as a caller who has locked the send must.
    """
    withdrawn: dict[str, list[int]] = defaultdict(list)
    for lane, ids in sql.rows(
        f"""DELETE FROM dispatch_batch WHERE id IN (
                SELECT id FROM dispatch_batch WHERE send_id = %s AND lease IS NULL
                ORDER BY id FOR UPDATE {"" if wait else "SKIP LOCKED"}
            ) RETURNING lane, message_ids""",
        [send.id],
    ):
        withdrawn[lane] += ids
    return withdrawn


def requeue(send: Send, withdrawn: Mapping[str, list[int]]) -> None:
    """Queue withdrawn messages afresh, from now and at the send's present pace."""
    Send.unscoped.filter(id=send.id).update(next_slot=None, interval=send.interval)
    for lane, ids in withdrawn.items():
        _add_batches(send, lane, sorted(ids))


def reconsider(customer: Customer) -> None:
    """Have workers look again at what waits for the customer's sending hours."""
    now = timezone.now()
    Batch.objects.of(customer).filter(lease=None, not_before__gt=now, send__interval=0).update(not_before=now)
    wake_workers()


def doubt(message_ids: Collection[int], policy: str, moves: Moves) -> None:
    """Flag messages that the carrier may or may not have, and give up on those that must not go again."""
    if message_ids:
        flagged = sql.rows(
            """UPDATE sends_message SET doubts = doubts + 1
               WHERE id = ANY(%s::bigint[]) AND status = 'queued' RETURNING id, doubts""",
            [sql.id_array(message_ids)],
        )
        lost = [id for id, doubts in flagged if policy == Link.InDoubt.UNKNOWN or doubts >= MOST_DOUBTS]
        moves.dropped(lost, Outcome(MessageStatus.UNKNOWN, Reason.IN_DOUBT))


def give_back(batch_ids: Collection[int], moves: Moves, postpone: bool = False) -> None:
    """Return what is still queued in some locked batches. Each postponement is twice as long, up to 5 minutes."""
    if batch_ids:
        kept = sql.rows(
            """UPDATE dispatch_batch SET lease = NULL, attempts = least(attempts + 1, 1000),
                   not_before = %s + least(2 ^ attempts, 300) * %s * interval '1 second',
                   message_ids = ARRAY(
                       SELECT id FROM sends_message WHERE id = ANY(message_ids) AND status = 'queued' ORDER BY id
                   )
               WHERE id = ANY(%s::bigint[]) RETURNING id, cardinality(message_ids)""",
            [timezone.now(), int(postpone), sql.id_array(batch_ids)],
        )
        finish([id for id, left in kept if not left], moves)
        wake_workers()


def finish(batch_ids: Collection[int], moves: Moves) -> None:
    if batch_ids:
        statement = "DELETE FROM dispatch_batch WHERE id = ANY(%s::bigint[]) RETURNING send_id"
        moves.may_finish(send_id for (send_id,) in sql.prepared(statement, [sql.id_array(batch_ids)]))


def drop(batches: Collection[Any], outcome: Outcome, moves: Moves) -> None:
    """End some locked batches unsent."""
    moves.dropped([id for batch in batches for id in batch.message_ids], outcome)
    finish([batch.id for batch in batches], moves)
