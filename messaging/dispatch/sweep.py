"""Finding batches that no worker will ever send."""

from django.db import transaction
from django.db.models.functions import Now
from django.utils import timezone

from messaging.carriers.models import LEASE, Bind, Link
from messaging.carriers.routing import Lane, RouteTable
from messaging.sends.models import PARKED, SendStatus
from messaging.sends.queueing import pacing, queue
from messaging.sends.queueing.models import Batch
from messaging.sends.queueing.statuses import Moves
from messaging.text.outcomes import MessageStatus, Outcome, Reason
from panel import sql


def sweep() -> None:
    """Clear the queue until nothing is left to clear."""
    while sweep_some():
        pass


def sweep_some() -> bool:
    """Do one round of clearing the queue, and return True if there may be more.

    It takes back dead workers' batches, and drops those that are stopped, have no route or have waited too long. It
    does a little of each, so that a huge cancelled send delays none.
    """
    # Just after the database restarts every lease has lapsed, though its worker is about to store its results.
    if sql.value("SELECT now() - pg_postmaster_start_time() > %s", [LEASE]):
        reclaim_abandoned()
    waiting = Batch.unscoped.filter(lease=None)
    # A bind may have parked a batch just as its send was resumed.
    stranded = waiting.filter(not_before=None, send__status=SendStatus.SENDING).values_list("send", flat=True)
    for send_id in set(stranded):
        pacing.reschedule(send_id)
    flowing = waiting.exclude(send__status__in=PARKED)
    routes = RouteTable.load()
    lanes = flowing.values_list("lane", flat=True).distinct()
    unroutable = [lane for lane in lanes if routes.link_for(Lane.parse(lane)) is None]
    expired = flowing.filter(not_before__isnull=False, expires_at__lt=timezone.now())
    dropped = [
        *(queue.drop_some(waiting.filter(send__status=status), outcome) for status, outcome in queue.STOPPED.items()),
        queue.drop_some(flowing.filter(lane__in=unroutable), Outcome(MessageStatus.FAILED, Reason.NO_ROUTE)),
        queue.drop_some(expired, Outcome(MessageStatus.FAILED, Reason.QUEUED_TOO_LONG)),
    ]
    return any(dropped)


@transaction.atomic
def reclaim_abandoned() -> None:
    """Put the batches whose lease has lapsed back into the queue.

    Nobody knows which of a dead worker's messages reached the carrier, so all of them are in doubt.
    """
    live = Bind.objects.filter(leased_until__gt=Now()).values("lease")
    abandoned = Batch.unscoped.exclude(lease=None).exclude(lease__in=live).select_related("link")
    batches = list(abandoned.select_for_update(skip_locked=True, of=["self"]))
    moves = Moves()
    for batch in batches:
        queue.doubt(batch.message_ids, batch.link.in_doubt if batch.link else Link.InDoubt.RESEND, moves)
    queue.give_back([batch.id for batch in batches], moves)
    moves.book()
