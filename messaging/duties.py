"""What keeps sends moving between the writer and the binds. None of it waits behind a Celery task, or for Redis.

The duties run on threads of each Celery worker that takes the queue `default`, beside its pool.
"""

import functools
from datetime import date

from django.db.models import QuerySet
from django.utils import timezone

from messaging.dispatch.sweep import sweep_some
from messaging.inbox import reactions
from messaging.inbox.models import InboundMessage
from messaging.schedules import rules as schedules
from messaging.schedules.models import Schedule
from messaging.sends.models import Send, Slice
from messaging.sends.steering import holding
from messaging.sends.steering.starting import due_sends, start_if_due
from messaging.sends.writing.expansion import expand_slice
from panel import memo
from panel.polling import Duty, Turns

MAX_IN_QUICK_START = 5000  # Larger sends take seconds to start, so they have threads of their own.
QUICK_START_PATIENCE = 0.5  # Seconds that a quick start waits for a customer whose large send is being stored.


def duties() -> list[Duty]:
    """List the background loops that a worker runs."""
    start_quickly = functools.partial(start_if_due, patience=QUICK_START_PATIENCE)
    return [
        Duty("Starting sends", Turns(_small_due_sends, start_quickly), threads=2),
        Duty("Starting large sends", Turns(_large_due_sends, start_if_due), threads=2),
        Duty("Firing schedules", Turns(schedules.due_schedules, schedules.make_send)),
        Duty("Storing large sends", Turns(_slices, expand_slice)),
        Duty("Answering inbound messages", Turns(_unhandled_inbound, _react), threads=2),
        Duty("Reviewing sends", Review(), rest=1),
        Duty("Sweeping the queue", sweep_some, rest=3),
    ]


class Review:
    """Reviews the open sends and the schedules of each customer for whom something has changed since the last time."""

    def __init__(self) -> None:
        self._reviewed: dict[int, tuple[str, date]] = {}

    def __call__(self) -> None:
        today = timezone.localdate()  # Terms can change with the day.
        customer_ids = {
            *holding.open_sends().values_list("customer", flat=True).distinct(),
            *Schedule.unscoped.exclude(next_run_at=None).values_list("customer", flat=True).distinct(),
        }
        self._reviewed = {key: state for key, state in self._reviewed.items() if key in customer_ids}
        for customer_id, revision in memo.revisions_of(customer_ids).items():
            if self._reviewed.get(customer_id) != (revision, today):
                holding.review(customer_id)
                schedules.review(customer_id)
                self._reviewed[customer_id] = (revision, today)


def _small_due_sends() -> QuerySet[Send]:
    return due_sends().filter(accepted__lte=MAX_IN_QUICK_START)


def _large_due_sends() -> QuerySet[Send]:
    return due_sends().filter(accepted__gt=MAX_IN_QUICK_START)


def _slices() -> QuerySet[Slice]:
    return Slice.unscoped.order_by("id")


def _unhandled_inbound() -> QuerySet[InboundMessage]:
    return InboundMessage.objects.filter(is_handled=False).exclude(customer=None).order_by("id")


def _react(message_id: int) -> None:
    reactions.react(InboundMessage.objects.get(id=message_id))
