"""Taking batches from the queue for one bind: by priority, fairly between customers, and only what may leave."""

import itertools
import math
import uuid
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from django.db import transaction
from django.utils import timezone

from messaging.carriers.base import Outgoing
from messaging.carriers.models import Part
from messaging.carriers.routing import Lane
from messaging.dispatch.gates import Gates, SendRow
from messaging.dispatch.preparing import Preparer
from messaging.sends.queueing import queue
from messaging.sends.queueing.models import Batch
from messaging.sends.queueing.statuses import Moves
from messaging.text.outcomes import MessageStatus, Outcome
from panel import sql

# The oldest waiting batch of each priority, customer and lane. It hops through the index, so its cost
# depends on how many such queues there are, not on how long they are.
_WAITING = """SELECT priority, customer_id, lane, id, cardinality(message_ids) AS size FROM dispatch_batch
              WHERE lease IS NULL AND not_before <= %(now)s"""
_FIRST = "ORDER BY priority, customer_id, lane, not_before, id LIMIT 1"
_HEADS = f"""
    WITH RECURSIVE head AS (
        ({_WAITING} {_FIRST})
        UNION ALL
        SELECT following.* FROM head, LATERAL (
            {_WAITING} AND (priority, customer_id, lane) > (head.priority, head.customer_id, head.lane) {_FIRST}
        ) following
    ) SELECT priority, customer_id, lane, size FROM head ORDER BY id
"""
_TAKE = """
    SELECT id, customer_id, send_id, priority, message_ids FROM dispatch_batch
    WHERE lease IS NULL AND not_before <= %s AND priority = %s AND customer_id = %s AND lane = %s
    ORDER BY not_before, id LIMIT %s FOR UPDATE SKIP LOCKED
"""
_LEASE = "UPDATE dispatch_batch SET lease = %s, link_id = %s WHERE id = ANY(%s::bigint[])"
# The rest keeps the row, and so its place in the queue.
_LEASE_FIRST = """
    WITH rest AS (UPDATE dispatch_batch SET message_ids = message_ids[%s + 1:] WHERE id = %s RETURNING *)
    INSERT INTO dispatch_batch (
        customer_id, send_id, lane, priority, not_before, own_time, expires_at, attempts, lease, link_id, message_ids
    )
    SELECT customer_id, send_id, lane, priority, not_before, own_time, expires_at, attempts, %s, %s, %s::bigint[]
    FROM rest RETURNING id
"""


class _Batch(NamedTuple):
    id: int
    customer_id: int
    send_id: int
    priority: int
    message_ids: list[int]


@dataclass
class Claimed:
    """A batch that a bind has leased, with its messages ready for the carrier."""

    id: int
    priority: int
    # Each message with the numbers of its parts that the carrier does not have yet.
    messages: list[tuple[Outgoing, list[int]]]
    send_id: int = 0


@dataclass
class Claim:
    """What one attempt to take work from the queue brought."""

    batches: list[Claimed] = field(default_factory=list)
    found_work: bool = False  # If so, there may be more.
    is_backlog: bool = False  # Someone's queue was longer than their share.


class Claimer:
    """Takes batches from the queue for one bind, and remembers whose turn is next."""

    def __init__(self, link_id: int, lease: uuid.UUID, cuts_texts: bool = True) -> None:
        self._cuts_texts = cuts_texts
        self._link_id = link_id
        self._lease = lease
        self._turns = itertools.count(1)
        self._is_backlog = False
        self._last_turn: dict[tuple[int, int], int] = {}

    def claim(self, room: Mapping[int, int], total_room: int, serves: Callable[[Lane], bool]) -> Claim:
        """Lease at most `room[priority]` messages of each priority, and `total_room` in all."""
        claim, gates = self._lease_batches(room, total_room, serves)
        gates.put_off()
        return claim

    @transaction.atomic
    def _lease_batches(
        self, room: Mapping[int, int], total_room: int, serves: Callable[[Lane], bool]
    ) -> tuple[Claim, Gates]:
        now = timezone.now()
        heads: dict[int, dict[int, list[tuple[str, int]]]] = defaultdict(lambda: defaultdict(list))
        for priority, customer, lane, size in sql.prepared(_HEADS, {"now": now}):
            if serves(Lane.parse(lane)):
                heads[priority][customer].append((lane, size))
        wanted: list[tuple[_Batch, int]] = []
        self._is_backlog = False
        for priority in sorted(heads):
            left = min(room[priority], total_room - sum(count for _, count in wanted))
            wanted += self._lock_fair_shares(priority, heads[priority], left, now)
        if not wanted:  # There was no room or no work, or another bind was just cutting the same batch.
            could_take_some = total_room > 0 and any(room[priority] > 0 for priority in heads)
            return Claim(found_work=could_take_some, is_backlog=bool(heads)), Gates()
        moves = Moves()
        gates = Gates.of({batch.send_id for batch, _count in wanted})
        for batch, _count in wanted:
            if stopped := gates.stopped.get(batch.send_id):
                queue.drop([batch], queue.STOPPED[stopped.status], moves)
        leased = self._lease_out([(batch, count) for batch, count in wanted if batch.send_id in gates.passing])
        claimed = self._load(leased, gates.passing, moves)
        queue.finish([batch.id for batch in claimed if not batch.messages], moves)
        moves.book()
        return Claim([batch for batch in claimed if batch.messages], True, self._is_backlog), gates

    @transaction.atomic
    def return_strays(self, known: Collection[int]) -> None:
        """Give back the batches that are leased to this bind but are not among those it knows of.

        A claim whose answer was lost may have been committed all the same.
        """
        strays = Batch.unscoped.filter(lease=self._lease).exclude(id__in=known).select_for_update()
        moves = Moves()
        queue.give_back(list(strays.values_list("id", flat=True)), moves)
        moves.book()

    def _lock_fair_shares(
        self, priority: int, lanes: Mapping[int, list[tuple[str, int]]], room: int, now: datetime
    ) -> list[tuple[_Batch, int]]:
        """Lock batches, with how many messages to take from each. Whoever has waited longest goes first."""
        taken = []
        customers = sorted(lanes, key=lambda customer: self._last_turn.get((priority, customer), 0))
        for position, customer in enumerate(customers):
            if room <= 0:
                break
            self._last_turn[priority, customer] = next(self._turns)
            share = max(1, room // (len(customers) - position))
            for lane, size in lanes[customer]:
                limit = math.ceil(share / size)
                for batch in map(_Batch._make, sql.prepared(_TAKE, [now, priority, customer, lane, limit])):
                    if count := min(share, len(batch.message_ids)):
                        taken.append((batch, count))
                        share -= count
                        room -= count
            if not share:
                self._is_backlog = True
        if room <= 0:
            self._is_backlog = True
        return taken

    def _lease_out(self, wanted: list[tuple[_Batch, int]]) -> list[_Batch]:
        """Lease the wanted messages. A batch of which only some are wanted is cut in two."""
        leased = [batch for batch, count in wanted if count == len(batch.message_ids)]
        if leased:
            sql.prepared(_LEASE, [self._lease, self._link_id, sql.id_array(batch.id for batch in leased)])
        for batch, count in wanted:
            if count < len(batch.message_ids):
                ids = batch.message_ids[:count]
                ((new_id,),) = sql.prepared(
                    _LEASE_FIRST, [count, batch.id, self._lease, self._link_id, sql.id_array(ids)]
                )
                leased.append(batch._replace(id=new_id, message_ids=ids))
        return leased

    def _load(self, batches: list[_Batch], sends: Mapping[int, SendRow], moves: Moves) -> list[Claimed]:
        """Prepare the leased batches' messages for the carrier, and fail those that cannot leave."""
        multipart = [batch for batch in batches if sends[batch.send_id].parts > 1]
        accepted = self._accepted_parts([message_id for batch in multipart for message_id in batch.message_ids])
        preparer = Preparer([message_id for batch in batches for message_id in batch.message_ids], self._cuts_texts)
        claimed = []
        for batch in batches:
            messages = []
            for message in preparer.outgoing(sends[batch.send_id], batch.message_ids):
                numbers = list(range(1, len(message.parts.payloads) + 1))
                if accepted:
                    numbers = [number for number in numbers if (message.id, number) not in accepted]
                messages.append((message, numbers))
            claimed.append(Claimed(batch.id, batch.priority, messages, batch.send_id))
        for reason, ids in preparer.failed.items():
            moves.dropped(ids, Outcome(MessageStatus.FAILED, reason))
        return claimed

    def _accepted_parts(self, message_ids: list[int]) -> set[tuple[int, int]]:
        """Return the (message id, number) of each part that this link has accepted, and forget other links' parts.

        A long message goes on where it stopped, but a phone does not join parts from different SMSCs.
        """
        if not message_ids:
            return set()
        parts = Part.objects.filter(message_id__in=message_ids)
        parts.exclude(link=self._link_id).delete()
        return set(parts.values_list("message_id", "number"))
