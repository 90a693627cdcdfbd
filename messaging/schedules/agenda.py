"""What the calendar shows: each send and each future run at the time when it leaves, and each schedule's state."""

import itertools
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.models import Customer
from messaging.preferences.models import preferences_of
from messaging.schedules.models import Schedule
from messaging.schedules.runs import Run, Runs
from messaging.schedules.uses import SHORT_REQUEST, short_request
from messaging.sends.admitting.needs import Inventory
from messaging.sends.admitting.standing import HOLDS, check_author
from messaging.sends.models import Send, SendStatus
from messaging.sends.steering.timing import departure
from messaging.text.kinds import MessageType
from panel.errors import Refusal

MAX_SENDS = 1000
MAX_SCHEDULES_IN_CALENDAR = 200
_EARLIER = timedelta(microseconds=1)


class Event(NamedTuple):
    """One entry in the calendar: a send, or a future time of a schedule."""

    at: datetime
    text: str
    status: str
    url: str
    people: int = 0  # Of a future send on contacts' dates.


class Row:
    """A schedule in the list under the calendar. `runs` is set for those whose times the calendar shows."""

    def __init__(self, schedule: Schedule, inventory: Inventory) -> None:
        self.schedule = schedule
        self.request = short_request(schedule)
        self.text = self.request.subject or self.request.text or str(MessageType(self.request.message_type).label)
        self.is_finished = schedule.is_active and schedule.next_run_at is None
        self.missing = [] if self.is_finished else inventory.missing(self.request)
        self.runs: Runs | None = None

    def runs_from(self, start: datetime) -> Iterator[Run]:
        """Yield its runs from `start` on, but none before its next time."""
        if self.runs and self.schedule.next_run_at:
            yield from self.runs.among(self.schedule.times_after(max(start, self.schedule.next_run_at) - _EARLIER))

    @property
    def next_run(self) -> Run | None:
        """The next send that it makes."""
        return next(self.runs_from(timezone.now() - timedelta(days=1)), None)

    @property
    def why_paused(self) -> str:
        """Why it is paused. One that was paused by an earlier release has no stored cause, so its author is checked."""
        schedule = self.schedule
        if schedule.pause:
            return str(schedule.get_pause_display())
        try:
            check_author(schedule.customer_id, schedule.user_id, schedule.token_id)
        except Refusal as refusal:
            return str(HOLDS[refusal.code].label)
        return _("It was switched off, and sends nothing until somebody resumes it.")


def rows_of(customer: Customer) -> list[Row]:
    """List a customer's schedules, oldest first."""
    inventory = Inventory(customer)
    schedules = Schedule.objects.of(customer).defer("request").annotate(short=SHORT_REQUEST).order_by("id")
    rows = [Row(schedule, inventory) for schedule in schedules]
    for row in [row for row in rows if row.schedule.next_run_at][:MAX_SCHEDULES_IN_CALENDAR]:
        row.runs = Runs(row.schedule, row.request)
    return rows


def events_of_schedule(row: Row, start: datetime, end: datetime, url: str) -> list[Event]:
    """Return a schedule's runs that fall due between two times."""
    runs = itertools.takewhile(lambda run: run.due_at <= end, row.runs_from(start))
    return [Event(run.departure.starts_at, row.text, "recurring", url, run.people or 0) for run in runs]


def events_of_sends(customer: Customer, start: datetime, end: datetime) -> list[Event]:
    """Return the first `MAX_SENDS` sends that were scheduled between two times."""
    preferences = preferences_of(customer.id)
    sends = Send.objects.of(customer).filter(send_at__range=(start, end)).exclude(status=SendStatus.CANCELLED)
    events = []
    for send in sends.defer(*Send.BULKY).order_by("send_at")[:MAX_SENDS]:
        assert send.send_at is not None
        leaving = departure(preferences, send.send_at)
        waits = leaving.waits_for_hours and send.status in (SendStatus.SCHEDULED, SendStatus.SENDING)
        at = leaving.starts_at if waits else send.send_at
        events.append(Event(at, send.summary, send.status, reverse("send", args=[send.id])))
    return events
