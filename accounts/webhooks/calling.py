"""Calling endpoints: many at once, but each by one worker at a time, so a slow receiver delays only itself."""

import asyncio
import logging
from datetime import timedelta

from django.db import transaction
from django.db.models import Func, IntegerField
from django.utils import timezone, translation

from accounts.webhooks.models import Delivery, Endpoint
from accounts.webhooks.styles import STYLES, Call
from panel import outbound, sql
from panel.background import DatabaseThread

logger = logging.getLogger(__name__)

MOST_AT_ONCE, POLL_SECONDS = 200, 0.5
LEASE = timedelta(seconds=3 * outbound.SECONDS)
RETRIED_FOR, LONGEST_WAIT = timedelta(days=1), 3600


async def call_forever() -> None:
    running: set[asyncio.Task[None]] = set()
    async with DatabaseThread("webhooks") as database:
        while True:
            for endpoint_id in await database.insist(lease_endpoints, MOST_AT_ONCE - len(running)):
                running.add(task := asyncio.create_task(serve(endpoint_id, database)))
                task.add_done_callback(running.discard)
            await asyncio.sleep(POLL_SECONDS)


async def serve(endpoint_id: int, database: DatabaseThread) -> None:
    """Until nothing is due, or a call fails."""
    try:
        while found := await database.insist(_next_call, endpoint_id):
            delivery, call = found
            with translation.override(delivery.customer.language):
                is_taken, result = await _attempt(delivery, call)
            await database.insist(_finish, delivery, is_taken, result)
            if not is_taken:
                return
    except Exception:  # Its lease runs out, and it is tried again.
        logger.exception("Cannot call endpoint %s.", endpoint_id)


async def _attempt(delivery: Delivery, call: Call) -> tuple[bool, str]:
    """Whether the receiver took it, and the result for the customer's log."""
    try:
        reply = await outbound.request(*call)
    except outbound.Unreachable as error:
        return False, str(error)
    return 200 <= reply.status < 300 and STYLES[delivery.endpoint.style].is_taken(reply.body), f"HTTP {reply.status}"


def lease_endpoints(most: int) -> list[int]:
    statement = """UPDATE webhooks_endpoint SET busy_until = %(now)s + %(lease)s WHERE id IN (
        SELECT id FROM webhooks_endpoint endpoint
        WHERE is_active AND style = ANY(%(styles)s) AND (busy_until IS NULL OR busy_until <= %(now)s) AND EXISTS (
            SELECT FROM webhooks_delivery WHERE endpoint_id = endpoint.id AND status = 'queued' AND due_at <= %(now)s
        ) ORDER BY busy_until NULLS FIRST LIMIT %(most)s FOR NO KEY UPDATE SKIP LOCKED
    ) RETURNING id"""
    return [
        id
        for (id,) in sql.rows(statement, {"now": timezone.now(), "lease": LEASE, "styles": list(STYLES), "most": most})
    ]


@transaction.atomic
def _next_call(endpoint_id: int) -> tuple[Delivery, Call] | None:
    """Deliveries that nobody has seen yet are joined into one."""
    now = timezone.now()
    due = Delivery.unscoped.filter(
        endpoint=endpoint_id, endpoint__is_active=True, status=Delivery.Status.WAITING, due_at__lte=now
    )
    delivery = due.select_related("endpoint", "customer").order_by("due_at", "id").first()
    Endpoint.unscoped.filter(id=endpoint_id).update(busy_until=now + LEASE if delivery else now)
    if delivery is None:
        return None
    room, joined = 0 if delivery.attempts else delivery.endpoint.batch_size - len(delivery.events), []
    sized = (
        due.filter(attempts=0)
        .exclude(id=delivery.id)
        .annotate(size=Func("events", function="jsonb_array_length", output_field=IntegerField()))
    )
    for id, size in sized.order_by("due_at", "id").values_list("id", "size")[: max(room, 0)]:
        if (room := room - size) >= 0:
            joined.append(id)
    delivery.events += [event for each in due.filter(id__in=joined).order_by("id") for event in each.events]
    Delivery.unscoped.filter(id__in=joined).delete()
    delivery.attempts += 1
    delivery.save()
    return delivery, STYLES[delivery.endpoint.style].call(delivery)


@transaction.atomic
def _finish(delivery: Delivery, is_taken: bool, result: str) -> None:
    now, wait = timezone.now(), timedelta(seconds=min(5 * 3 ** min(delivery.attempts - 1, 10), LONGEST_WAIT))
    is_too_old = now - delivery.created_at > RETRIED_FOR
    status = (
        Delivery.Status.DELIVERED if is_taken else Delivery.Status.FAILED if is_too_old else Delivery.Status.WAITING
    )
    Delivery.unscoped.filter(id=delivery.id).update(
        status=status, result=result[:300].replace("\0", ""), due_at=now + wait
    )
    if not is_taken:
        Endpoint.unscoped.filter(id=delivery.endpoint_id).update(busy_until=now + timedelta(seconds=1))
