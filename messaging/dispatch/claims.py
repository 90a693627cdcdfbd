"""Taking batches from the queue for one bind: by priority, fairly between customers, and only what may leave."""

import functools
import itertools
import uuid
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

from django.db import transaction
from django.utils import timezone

from accounts.models import Membership
from accounts.roles import Role
from billing.contracts.rules import is_able_to_send
from messaging.carriers.base import Enclosure, Outgoing, Shared
from messaging.carriers.routing import Lane
from messaging.dispatch import queue
from messaging.dispatch.models import Batch, Part
from messaging.files.models import MediaFile
from messaging.optouts.links import with_link
from messaging.optouts.rules import HAS_OPTED_OUT
from messaging.sends.models import PARKED, MessageStatus, preferences_of
from messaging.sends.reasons import Reason
from messaging.sends.statuses import Moves, Outcome
from messaging.text.kinds import SMS, MessageType
from messaging.text.parts import split, uncut
from panel import memo, sql

CONTRACT_RECHECK = timedelta(seconds=30)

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
        customer_id, send_id, lane, priority, not_before, expires_at, attempts, lease, link_id, message_ids
    )
    SELECT customer_id, send_id, lane, priority, not_before, expires_at, attempts, %s, %s, %s::bigint[] FROM rest
    RETURNING id
"""
_QUEUED = f"""SELECT id, phone, source, own_text, {HAS_OPTED_OUT} FROM sends_message recipient
              WHERE id = ANY(%s::bigint[]) AND status = 'queued'"""
_cached_split = functools.lru_cache(maxsize=256)(split)


class _Batch(NamedTuple):
    id: int
    customer_id: int
    send_id: int
    priority: int
    message_ids: list[int]


class _Send(NamedTuple):
    id: int
    customer_id: int
    user_id: int | None
    status: str
    type: str
    text: str
    parts: int
    flash: bool
    express: bool
    wap_url: str
    subject: str
    files: list[int]


@dataclass
class Claimed:
    id: int
    priority: int
    # Each message with the numbers of its parts that the carrier does not have yet.
    messages: list[tuple[Outgoing, list[int]]]


@dataclass
class Claim:
    batches: list[Claimed] = field(default_factory=list)
    found_work: bool = False  # If so, there may be more.
    is_backlog: bool = False  # Someone's queue was longer than their share.


class Claimer:
    def __init__(self, link_id: int, lease: uuid.UUID, cuts_texts: bool = True) -> None:
        self._cuts_texts = cuts_texts
        self._link_id = link_id
        self._lease = lease
        self._turns = itertools.count(1)
        self._is_backlog = False
        self._last_turn: dict[tuple[int, int], int] = {}

    @transaction.atomic
    def claim(self, room: Mapping[int, int], total_room: int, serves: Callable[[Lane], bool]) -> Claim:
        """Lease at most `room[priority]` messages of each priority, and `total_room` in all."""
        now = timezone.now()
        heads: dict[int, dict[int, list[tuple[str, int]]]] = defaultdict(lambda: defaultdict(list))
        for priority, customer, lane, size in sql.prepared(_HEADS, {"now": now}):
            if serves(Lane.parse(lane)):
                heads[priority][customer].append((lane, size))
        wanted: list[tuple[_Batch, int]] = []
        self._is_backlog = False
        for priority in sorted(heads):
            left = min(room[priority], total_room - sum(count for _, count in wanted))
            wanted += self._share(priority, heads[priority], left, now)
        if not wanted:  # There was no room or no work, or another bind was just cutting the same batch.
            return Claim([], total_room > 0 and any(room[priority] > 0 for priority in heads), bool(heads))
        moves = Moves()
        statement = f"SELECT {', '.join(_Send._fields)} FROM sends_send WHERE id = ANY(%s::bigint[])"
        sends = {
            row[0]: _Send(*row) for row in sql.prepared(statement, [sql.id_array(batch.send_id for batch, _ in wanted)])
        }
        passing = _pass_gates([batch for batch, _ in wanted], sends, now, moves)
        claimed = self._load(self._lease_out([each for each in wanted if each[0].id in passing]), sends, moves)
        queue.finish([batch.id for batch in claimed if not batch.messages], moves)
        moves.book()
        return Claim([batch for batch in claimed if batch.messages], True, self._is_backlog)

    @transaction.atomic
    def return_strays(self, known: Collection[int]) -> None:
        """A claim whose answer was lost may have been committed all the same."""
        strays = Batch.unscoped.filter(lease=self._lease).exclude(id__in=known).select_for_update()
        moves = Moves()
        queue.give_back(list(strays.values_list("id", flat=True)), moves)
        moves.book()

    def _share(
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
                for batch in map(_Batch._make, sql.prepared(_TAKE, [now, priority, customer, lane, -(-share // size)])):
                    if count := min(share, len(batch.message_ids)):
                        taken.append((batch, count))
                        share, room = share - count, room - count
            self._is_backlog |= not share
        self._is_backlog |= room <= 0
        return taken

    def _lease_out(self, wanted: list[tuple[_Batch, int]]) -> list[_Batch]:
        leased = [batch for batch, count in wanted if count == len(batch.message_ids)]
        if leased:
            sql.prepared(_LEASE, [self._lease, self._link_id, sql.id_array(batch.id for batch in leased)])
        for batch, count in wanted:
            if count < len(batch.message_ids):
                ids = batch.message_ids[:count]
                ((id,),) = sql.prepared(_LEASE_FIRST, [count, batch.id, self._lease, self._link_id, sql.id_array(ids)])
                leased.append(batch._replace(id=id, message_ids=ids))
        return leased

    def _load(self, batches: list[_Batch], sends: Mapping[int, _Send], moves: Moves) -> list[Claimed]:
        found = sql.prepared(_QUEUED, [sql.id_array([id for batch in batches for id in batch.message_ids])])
        moves.dropped([row[0] for row in found if row[-1]], Outcome(MessageStatus.FAILED, Reason.OPTED_OUT))
        leaving = {row[0]: row for row in found if not row[-1]}
        long = [batch for batch in batches if sends[batch.send_id].parts > 1]
        accepted = self._accepted_parts([id for batch in long for id in batch.message_ids])
        claimed = []
        for batch in batches:
            send, messages = sends[batch.send_id], []
            shared, is_cut = _shared(send), self._cuts_texts and send.type in SMS
            for id, phone, source, own_text, _ in filter(None, map(leaving.get, batch.message_ids)):
                text = with_link(own_text or send.text, id)
                parts = _cached_split(text, send.wap_url) if is_cut else uncut()
                numbers = list(range(1, len(parts.payloads) + 1))
                if accepted:
                    numbers = [number for number in numbers if (id, number) not in accepted]
                messages.append((Outgoing(id, phone, source, text, parts, shared), numbers))
            claimed.append(Claimed(batch.id, batch.priority, messages))
        return claimed

    def _accepted_parts(self, message_ids: list[int]) -> set[tuple[int, int]]:
        """A long message goes on where it stopped, but a phone does not join parts from different SMSCs."""
        if not message_ids:
            return set()
        parts = Part.objects.filter(message_id__in=message_ids)
        parts.exclude(link=self._link_id).delete()
        return set(parts.values_list("message_id", "number"))


def _shared(send: _Send) -> Shared:
    files = MediaFile.unscoped.in_bulk(send.files) if send.files else {}
    enclosures = [
        Enclosure(each.name, each.content_type, bytes(each.content), each.id)
        for each in map(files.__getitem__, send.files)
    ]
    author = ("", "")
    if send.type == MessageType.EMAIL:
        members = Membership.objects.of(send.customer_id).values_list("customer__name", "user__email").order_by("id")
        author = members.filter(user=send.user_id or 0).first() or members.filter(role=Role.OWNER).first() or author
    return Shared(send.customer_id, send.type, send.flash, send.express, send.wap_url, send.subject, enclosures, author)


@memo.remembering()
def _pass_gates(batches: list[_Batch], sends: Mapping[int, _Send], now: datetime, moves: Moves) -> set[int]:
    """The batches that may leave now. The others are dropped or put off."""
    customers = {batch.customer_id for batch in batches}
    able = set(filter(is_able_to_send, customers))
    openings = {id: preferences_of(id).next_opening(now) for id in customers}
    passing = set()
    for batch in batches:
        status = sends[batch.send_id].status
        if status in queue.STOPPED:
            queue.drop([batch], queue.STOPPED[status], moves)
        elif status in PARKED:
            _put_off(batch, not_before=None)
        elif batch.customer_id not in able:
            _put_off(batch, not_before=now + CONTRACT_RECHECK)
        elif opening := openings[batch.customer_id]:
            _put_off(batch, not_before=opening, expires_at=opening + queue.PATIENCE)
        else:
            passing.add(batch.id)
    return passing


def _put_off(batch: _Batch, **times: datetime | None) -> None:
    Batch.unscoped.filter(id=batch.id).update(**times)
