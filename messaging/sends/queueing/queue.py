"""Putting batches into the queue and taking them out unsent. `dispatch.claims` takes them out to be sent."""

import contextlib
import time
from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from redis import RedisError

from billing.offers.directions import Direction
from messaging.carriers.models import Link
from messaging.carriers.routing import Lane
from messaging.sends.models import Send, SendStatus
from messaging.sends.queueing.models import Batch, Priority
from messaging.sends.queueing.statuses import Moves
from messaging.text.outcomes import MessageStatus, Outcome, Reason
from panel import sql
from panel.broker import redis_client

WAKE_CHANNEL = "dispatch"
BATCH_SIZE = 500
MAX_IN_SINGLE = 5  # A send to this few counts as a single message, and passes campaigns.
MAX_DOUBTS = 5
# In one transaction, which ends by locking accounts.
MAX_BATCHES_DROPPED = 100
MAX_MESSAGES_DROPPED = 5000
SLOT_SECONDS = 5
MAX_SLOTS = 2000
PATIENCE = timedelta(hours=72)
HINT_SECONDS = 0.02  # A process wakes the workers at most this often, so a woken worker looks again after it.
STOPPED: dict[str, Outcome] = {
    SendStatus.CANCELLED: Outcome(MessageStatus.CANCELLED, Reason.CANCELLED),
    SendStatus.BLOCKED: Outcome(MessageStatus.FAILED, Reason.BLOCKED),
}


_hinted_at: dict[str, float] = {}


def wake_workers(lane: str = "") -> None:
    """After the commit, tell the workers that serve a lane, or all of them, that there is work.

    It is only a hint: workers also look every second.
    """

    def publish() -> None:
        if time.monotonic() - _hinted_at.get(lane, 0) > HINT_SECONDS:
            _hinted_at[lane] = time.monotonic()
            with contextlib.suppress(RedisError):
                redis_client().publish(WAKE_CHANNEL, lane)

    transaction.on_commit(publish, robust=True)


def lane_of(send: Send, direction: Direction) -> str:
    """Return the lane of a send's messages to one direction, as `Batch.lane` stores it."""
    return str(Lane(send.type, direction.country, direction.network, send.express, send.customer.is_demo))


def new_batch(send: Send, lane: str, ids: Sequence[int], not_before: datetime) -> Batch:
    """Build one unsaved batch, with the priority that its send deserves."""
    if send.express:
        priority = Priority.EXPRESS
    elif send.accepted <= MAX_IN_SINGLE:
        priority = Priority.SINGLE
    else:
        priority = Priority.CAMPAIGN
    return Batch(
        customer_id=send.customer_id,
        send_id=send.id,
        lane=lane,
        priority=priority,
        message_ids=list(ids),
        not_before=not_before,
        expires_at=not_before + PATIENCE,
    )


def batches_for(
    send: Send, direction: Direction, ids: Sequence[int], own_times: Sequence[datetime | None] = ()
) -> list[Batch]:
    """Build unsaved batches for new messages. Messages that have times of their own get a batch for each time."""
    lane = lane_of(send, direction)
    if not any(own_times):
        return cut_into_batches(send, lane, ids)
    by_time = defaultdict(list)
    for message_id, own_time in zip(ids, own_times, strict=True):
        by_time[own_time].append(message_id)
    return [batch for own_time, its_ids in by_time.items() for batch in cut_into_batches(send, lane, its_ids, own_time)]


def cut_into_batches(send: Send, lane: str, ids: Sequence[int], own_time: datetime | None = None) -> list[Batch]:
    """Cut message ids into unsaved batches.

    A send that is spread over time gets small batches, each with its time. That moves `send.next_slot`, unsaved.
    """
    start = timezone.now()
    step = timedelta(seconds=send.interval)
    size = BATCH_SIZE
    if send.interval:
        start = max(start, send.next_slot or start)
        per_slot = max(int(SLOT_SECONDS / send.interval), send.accepted // MAX_SLOTS)
        size = max(1, min(BATCH_SIZE, per_slot))
        send.next_slot = start + step * len(ids)
    batches = []
    for offset in range(0, len(ids), size):
        batch = new_batch(send, lane, ids[offset : offset + size], max(start + step * offset, own_time or start))
        batch.own_time = own_time
        batches.append(batch)
    return batches


def enqueue(
    send: Send, direction: Direction, message_ids: Sequence[int], own_times: Sequence[datetime | None] = ()
) -> None:
    """Queue further messages of a stored send. If it is spread over time, they follow those that are queued."""
    stored = Send.unscoped.filter(id=send.id)
    if send.interval:
        send.interval, send.next_slot = stored.select_for_update(no_key=True).values_list("interval", "next_slot").get()
    sql.insert_together({Batch: batches_for(send, direction, message_ids, own_times)})
    if send.interval:
        stored.update(next_slot=send.next_slot)
    wake_workers(lane_of(send, direction))


def take_out(send_id: int) -> dict[tuple[str, datetime | None], list[int]]:
    """Remove a send's batches that no bind has, and return their messages by lane and own time."""
    taken: dict[tuple[str, datetime | None], list[int]] = defaultdict(list)
    for lane, own_time, ids in sql.rows(
        """DELETE FROM dispatch_batch WHERE id IN (
               SELECT id FROM dispatch_batch WHERE send_id = %s AND lease IS NULL ORDER BY id FOR UPDATE
           ) RETURNING lane, own_time, message_ids""",
        [send_id],
    ):
        taken[lane, own_time] += ids
    return taken


def doubt(message_ids: Collection[int], policy: str, moves: Moves) -> None:
    """Flag messages that the carrier may or may not have, and give up on those that must not go again."""
    if message_ids:
        flagged = sql.rows(
            """UPDATE sends_message SET doubts = doubts + 1
               WHERE id = ANY(%s::bigint[]) AND status = 'queued' RETURNING id, doubts""",
            [sql.id_array(message_ids)],
        )
        lost = [message_id for message_id, doubts in flagged if policy == Link.InDoubt.UNKNOWN or doubts >= MAX_DOUBTS]
        moves.dropped(lost, Outcome(MessageStatus.UNKNOWN, Reason.IN_DOUBT))


def give_back(batch_ids: Collection[int], moves: Moves, postpone: bool = False) -> None:
    """Return what is still queued in some locked batches. Each postponement is twice as long, up to 5 minutes."""
    if batch_ids:
        kept = sql.rows(
            """UPDATE dispatch_batch SET lease = NULL, attempts = least(attempts + 1, 1000),
                   not_before = %s + CASE WHEN %s THEN least(2 ^ attempts, 300) ELSE 0 END * interval '1 second',
                   message_ids = ARRAY(
                       SELECT id FROM sends_message WHERE id = ANY(message_ids) AND status = 'queued' ORDER BY id
                   )
               WHERE id = ANY(%s::bigint[]) RETURNING id, cardinality(message_ids)""",
            [timezone.now(), postpone, sql.id_array(batch_ids)],
        )
        finish([batch_id for batch_id, left in kept if not left], moves)
        wake_workers()


def finish(batch_ids: Collection[int], moves: Moves) -> None:
    """Delete batches that have no message left to send, and note that their sends may be done."""
    if batch_ids:
        statement = "DELETE FROM dispatch_batch WHERE id = ANY(%s::bigint[]) RETURNING send_id"
        moves.may_finish(send_id for (send_id,) in sql.prepared(statement, [sql.id_array(batch_ids)]))


def drop(batches: Collection[Any], outcome: Outcome, moves: Moves) -> None:
    """Give all messages of some locked batches an outcome without sending them, and delete the batches."""
    moves.dropped([message_id for batch in batches for message_id in batch.message_ids], outcome)
    finish([batch.id for batch in batches], moves)


def drop_waiting(batches: QuerySet[Batch], outcome: Outcome) -> None:
    """Drop all of the given batches that no bind has leased, a few in each transaction."""
    while drop_some(batches, outcome):
        pass


@transaction.atomic
def drop_some(batches: QuerySet[Batch], outcome: Outcome) -> bool:
    """Drop a few of the given batches that no bind has leased. Return False if there were none."""
    candidates = batches.filter(lease=None).select_for_update(skip_locked=True, of=["self"])[:MAX_BATCHES_DROPPED]
    locked = []
    count = 0
    for batch in candidates:
        if count < MAX_MESSAGES_DROPPED:
            locked.append(batch)
            count += len(batch.message_ids)
    moves = Moves()
    drop(locked, outcome, moves)
    moves.book()
    return bool(locked)
