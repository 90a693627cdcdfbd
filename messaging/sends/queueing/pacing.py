"""Moving the waiting batches of a send in time: after a pause, around sending hours, or to a new pace."""

from collections.abc import Collection
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Sum
from django.db.models.functions import Greatest
from django.utils import timezone

from messaging.sends.models import PARKED, Send, Slice
from messaging.sends.queueing import queue
from messaging.sends.queueing.models import Batch
from panel import sql

# A batch that a bind is just claiming is passed over. It leaves, or is put off, by the same rules.
_RESCHEDULE = """
    WITH waiting AS (
        SELECT * FROM dispatch_batch WHERE send_id = ANY(%(sends)s::bigint[]) AND lease IS NULL FOR UPDATE SKIP LOCKED
    ), timed AS (
        SELECT waiting.id, cardinality(message_ids) AS size, greatest(own_time, %(start)s + make_interval(
            secs => send.interval * (
                sum(cardinality(message_ids)) OVER (PARTITION BY send_id ORDER BY waiting.id) - cardinality(message_ids)
            )
        )) AS time
        FROM waiting JOIN sends_send send ON send.id = send_id
    )
    UPDATE dispatch_batch batch SET not_before = time, expires_at = time + %(patience)s FROM timed
    WHERE batch.id = timed.id RETURNING size
"""


@transaction.atomic
def reschedule(send_id: int, start: datetime | None = None) -> None:
    """Let a send's waiting messages leave from `start`, or from now, at the send's pace."""
    start = start or timezone.now()
    count = _reschedule([send_id], start)
    spread_out = Send.unscoped.filter(id=send_id, interval__gt=0)
    for interval in spread_out.values_list("interval", flat=True):
        spread_out.update(next_slot=start + timedelta(seconds=interval * count))


def reschedule_all(send_ids: Collection[int], start: datetime) -> None:
    """Do `reschedule` for many sends. Those that go at full speed share one statement."""
    spread_out = set(Send.unscoped.filter(id__in=send_ids, interval__gt=0).values_list("id", flat=True))
    _reschedule(set(send_ids) - spread_out, start)
    for send_id in spread_out:
        reschedule(send_id, start)


def _reschedule(send_ids: Collection[int], start: datetime) -> int:
    """Give the sends' waiting batches new times, and return how many messages they hold."""
    moved = sql.rows(_RESCHEDULE, {"sends": sql.id_array(send_ids), "start": start, "patience": queue.PATIENCE})
    queue.wake_workers()
    return sum(size for (size,) in moved)


def park(send_ids: Collection[int]) -> None:
    """Clear the time of the waiting batches of those sends that are paused or held, so that no bind claims them."""
    parked = Send.unscoped.filter(id__in=send_ids, status__in=PARKED).values_list("id", flat=True)
    waiting = Batch.unscoped.filter(send__in=list(parked), lease=None, not_before__isnull=False)
    with transaction.atomic():
        Batch.unscoped.filter(id__in=waiting.select_for_update(skip_locked=True).values("id")).update(not_before=None)


def spread(send: Send, seconds: int) -> None:
    """Cut what is left of a send into batches for a new pace. Call it in a transaction."""
    waiting = queue.take_out(send.id)
    unexpanded = Slice.unscoped.filter(send=send).aggregate(count=Sum("count", default=0))["count"]
    send.interval = seconds / max(1, sum(map(len, waiting.values())) + unexpanded)
    send.next_slot = None
    for (lane, own_time), ids in waiting.items():
        sql.insert_together({Batch: queue.cut_into_batches(send, lane, sorted(ids), own_time)})
    Send.unscoped.filter(id=send.id).update(interval=send.interval, next_slot=send.next_slot)
    queue.wake_workers()


def reconsider_hours(customer_id: int, were_closed: bool) -> None:
    """Have binds look again at what waits for a customer's sending hours, which have just been changed."""
    now = timezone.now()
    waiting = Batch.objects.of(customer_id).filter(lease=None, not_before__gt=now)
    waiting.filter(send__interval=0).update(not_before=Greatest("own_time", now))
    if were_closed:  # Otherwise a spread send waits only for its own pace.
        for send_id in set(waiting.filter(send__interval__gt=0).values_list("send", flat=True)):
            reschedule(send_id)
    queue.wake_workers()
