"""Calling endpoints: many at once, but each by one worker at a time, so a slow receiver delays only itself."""

import asyncio
import logging
import time
from collections import Counter, deque
from collections.abc import Collection
from datetime import timedelta
from typing import NamedTuple

from django.db import transaction
from django.db.models import Func, IntegerField, QuerySet
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from accounts.webhooks.log import Fault
from accounts.webhooks.models import Delivery, Endpoint, hold_endpoints
from accounts.webhooks.sharing import take_turns
from accounts.webhooks.styles import STYLES
from panel import outbound, sql
from panel.background import DatabaseThread, wait_for

logger = logging.getLogger(__name__)

MAX_AT_ONCE = 200  # One search finds at most so many endpoints of a customer.
POLL_SECONDS = 0.5
TURN_SECONDS = 5  # After this, an endpoint with a backlog makes room for those that wait.
LEASE = timedelta(seconds=3 * outbound.SECONDS)  # Longer than a turn and its last call.
RETRIED_FOR = timedelta(days=1)
MAX_WAIT_SECONDS = 3600
PAUSE_AFTER_FAILURE = timedelta(seconds=1)

_IS_FREE = "is_active AND style = ANY(%(styles)s) AND (busy_until IS NULL OR busy_until <= %(now)s)"
# `oldest` steps through the index from one endpoint to the next, so a long backlog costs no more than a short one.
_DUE = f"""
    WITH RECURSIVE oldest AS (
        SELECT 0::bigint AS endpoint_id, NULL::timestamptz AS due_at
        UNION ALL
        SELECT following.* FROM oldest, LATERAL (
            SELECT endpoint_id, due_at FROM webhooks_delivery
            WHERE status = 'queued' AND endpoint_id > oldest.endpoint_id ORDER BY endpoint_id, due_at LIMIT 1
        ) following
    )
    SELECT customer_id, (array_agg(id ORDER BY report_key IS NOT NULL, busy_until NULLS FIRST, id))[:%(most)s]
    FROM oldest JOIN webhooks_endpoint ON id = endpoint_id WHERE due_at <= %(now)s AND {_IS_FREE}
    GROUP BY customer_id ORDER BY max(busy_until) NULLS FIRST
"""
_LEASE = f"""
    UPDATE webhooks_endpoint SET busy_until = %(now)s + %(lease)s WHERE id IN (
        SELECT id FROM webhooks_endpoint WHERE id = ANY(%(ids)s::bigint[]) AND {_IS_FREE}
        LIMIT %(most)s FOR NO KEY UPDATE SKIP LOCKED
    ) RETURNING id
"""


async def call_forever() -> None:
    """Look for endpoints with something due and call them, for as long as the worker runs."""
    async with DatabaseThread("webhooks") as database, DatabaseThread("webhook search") as search:
        caller = _Caller(database)
        while True:
            try:
                started = time.monotonic()
                waiting = await search.insist(_due_endpoints)
                # However long a search takes, it gets at most half of the time.
                await caller.work_through(waiting, max(POLL_SECONDS, time.monotonic() - started))
            except Exception:  # Nothing would start this loop again.
                logger.exception("Cannot look for webhooks to call.")
                await asyncio.sleep(POLL_SECONDS)


class _Caller:
    """The endpoints that this worker is serving."""

    def __init__(self, database: DatabaseThread) -> None:
        self._database = database
        self._customers: dict[asyncio.Task[None], int] = {}
        self._one_ended = asyncio.Event()

    async def work_through(self, waiting: dict[int, deque[int]], seconds: float) -> None:
        """For that long, start serving the waiting endpoints as their customers' shares allow."""
        until = time.monotonic() + seconds
        while time.monotonic() < until:
            self._one_ended.clear()
            if chosen := take_turns(waiting, Counter(self._customers.values())):
                for endpoint_id in await self._database.insist(lease_endpoints, len(chosen), chosen):
                    task = asyncio.create_task(serve(endpoint_id, self._database))
                    self._customers[task] = chosen[endpoint_id]
                    task.add_done_callback(self._forget)
            else:
                await wait_for(self._one_ended, until - time.monotonic())

    def _forget(self, task: asyncio.Task[None]) -> None:
        del self._customers[task]
        self._one_ended.set()


async def serve(endpoint_id: int, database: DatabaseThread) -> None:
    """Call a leased endpoint until nothing is due, a call fails or its turn is over, and then release it."""
    until = time.monotonic() + TURN_SECONDS
    is_taken = True
    try:
        while is_taken and time.monotonic() < until:
            delivery = await database.insist(_next_delivery, endpoint_id)
            if delivery is None:
                break
            with translation.override(delivery.customer.language):
                attempt = await _attempt(delivery, database)
            is_taken = attempt.is_taken
            await database.insist(_finish, delivery, attempt)
        await database.insist(_release, endpoint_id, timedelta() if is_taken else PAUSE_AFTER_FAILURE)
    except Exception:  # Its lease runs out, and it is tried again.
        logger.exception("Cannot call endpoint %s.", endpoint_id)


class _Attempt(NamedTuple):
    """How a request ended. The cause is empty if the receiver took it."""

    result: str
    cause: str = ""

    @property
    def is_taken(self) -> bool:
        return not self.cause


async def _attempt(delivery: Delivery, database: DatabaseThread) -> _Attempt:
    """Make a delivery's request once."""
    style = STYLES[delivery.endpoint.style]
    try:
        reply = await outbound.request(*await database.insist(style.call, delivery))
    except outbound.Unreachable as error:
        return _Attempt(str(error), error.cause)
    except Exception as error:  # It counts as an attempt, so that the deliveries behind it get their turn.
        logger.exception("Cannot make the request for delivery %s.", delivery.id)
        return _Attempt(f"{_('The request failed')} ({type(error).__name__}).", Fault.OURS)
    result = f"HTTP {reply.status}"
    if not 200 <= reply.status < 300:
        return _Attempt(result, Fault.STATUS)
    return _Attempt(result) if style.is_taken(reply.body) else _Attempt(result, Fault.NOT_CONFIRMED)


def _due_endpoints() -> dict[int, deque[int]]:
    """Free endpoints with something due, by customer. Webhooks come before addresses that a single request named."""
    found = sql.rows(_DUE, {"now": timezone.now(), "styles": list(STYLES), "most": MAX_AT_ONCE})
    return {customer_id: deque(ids) for customer_id, ids in found}


def lease_endpoints(most: int, among: Collection[int] | None = None) -> list[int]:
    """Lease those of some endpoints, or of all with something due, that no other worker has."""
    if among is None:
        among = [endpoint_id for ids in _due_endpoints().values() for endpoint_id in ids]
    values = {"ids": sql.id_array(among), "most": most, "now": timezone.now(), "lease": LEASE, "styles": list(STYLES)}
    return [endpoint_id for (endpoint_id,) in sql.rows(_LEASE, values)]


def _release(endpoint_id: int, pause: timedelta) -> None:
    """End an endpoint's lease, so that it is free after `pause`.

    All calls share one database thread, so it never waits for a lock. At worst the lease has to run out.
    """
    unless_locked = Endpoint.unscoped.filter(id=endpoint_id).select_for_update(no_key=True, skip_locked=True)
    with transaction.atomic():
        Endpoint.unscoped.filter(id__in=unless_locked.values("id")).update(busy_until=timezone.now() + pause)


@transaction.atomic
def _next_delivery(endpoint_id: int) -> Delivery | None:
    """Count an attempt at the delivery that has been due longest. None too if the endpoint is gone or going."""
    if not hold_endpoints(Endpoint.unscoped.filter(id=endpoint_id, is_active=True)):
        return None
    due = (
        Delivery.unscoped.filter(endpoint=endpoint_id, status=Delivery.Status.WAITING, due_at__lte=timezone.now())
        .select_for_update(skip_locked=True, of=["self"])
        .order_by("due_at", "id")
    )
    delivery = due.select_related("endpoint", "customer").first()
    if delivery is None:
        return None
    if not delivery.attempts:
        _join(delivery, due.filter(attempts=0).exclude(id=delivery.id))
    delivery.attempts += 1
    delivery.save(update_fields=["events", "attempts"])
    return delivery


def _join(delivery: Delivery, unseen: QuerySet[Delivery]) -> None:
    """Move into a delivery the events of those others that fit in one request."""
    room = delivery.endpoint.batch_size - len(delivery.events)
    joined = []
    sized = unseen.annotate(size=Func("events", function="jsonb_array_length", output_field=IntegerField()))
    for other_id, size in sized.values_list("id", "size")[: max(room, 0)]:
        room -= size
        if room >= 0:
            joined.append(other_id)
    absorbed = Delivery.unscoped.filter(id__in=joined)
    delivery.events += [event for other in absorbed.order_by("id") for event in other.events]
    absorbed.delete()


@transaction.atomic
def _finish(delivery: Delivery, attempt: _Attempt) -> None:
    """Store the result of an attempt. A failed delivery waits three times longer each time, up to an hour."""
    if not hold_endpoints(Endpoint.unscoped.filter(id=delivery.endpoint_id)):
        return
    now = timezone.now()
    wait = timedelta(seconds=min(5 * 3 ** min(delivery.attempts - 1, 10), MAX_WAIT_SECONDS))
    is_too_old = now - delivery.created_at > RETRIED_FOR
    if attempt.is_taken:
        status = Delivery.Status.DELIVERED
    elif is_too_old:
        status = Delivery.Status.FAILED
    else:
        status = Delivery.Status.WAITING
    Delivery.unscoped.filter(id=delivery.id).update(
        status=status, result=attempt.result[:300].replace("\0", ""), cause=attempt.cause, due_at=now + wait
    )
