"""The sends that a schedule is going to make, for the calendar, the review and the confirmation."""

import itertools
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import Count
from django.utils import timezone

from messaging.contacts.filters import anniversaries_kept_on, anniversary_of, groups_by_id, in_groups
from messaging.contacts.models import Contact
from messaging.preferences.models import preferences_of
from messaging.schedules.models import Schedule
from messaging.schedules.recurrence import Repeat
from messaging.sends.admitting.content import SendRequest
from messaging.sends.steering.timing import Departure, departure
from panel.errors import Refusal

_DAYS_IN_LONGEST_YEAR = 366


class Run(NamedTuple):
    """One future send of a schedule."""

    due_at: datetime
    departure: Departure
    people: int | None  # Of a send on contacts' dates: how many have that date, as of today.


class Runs:
    """Tells which of a schedule's times will make a send. On contacts' dates, a day that is nobody's makes none."""

    def __init__(self, schedule: Schedule, request: SendRequest) -> None:
        self._schedule = schedule
        self._request = request
        self._preferences = preferences_of(schedule.customer_id)
        self._people_by_date = self._count_dates() if schedule.repeat == Repeat.ANNIVERSARY else None

    def among(self, times: Iterable[datetime]) -> Iterator[Run]:
        """Yield a run for each of these times that makes a send, looking at most a year of times ahead."""
        for due_at in itertools.islice(times, _DAYS_IN_LONGEST_YEAR):
            people = self._people_at(due_at)
            if people != 0:
                yield Run(due_at, departure(self._preferences, due_at, self._request.spread_minutes), people)

    def _people_at(self, due_at: datetime) -> int | None:
        if self._people_by_date is None:
            return None
        day = timezone.localdate(due_at) + timedelta(days=self._schedule.days_before)
        return sum(self._people_by_date.get(date, 0) for date in anniversaries_kept_on(day))

    def _count_dates(self) -> dict[str, int]:
        """Count the recipients by the month and day of their date. If a group is gone, nobody is counted."""
        customer_id = self._schedule.customer_id
        request = self._request
        contacts = Contact.objects.of(customer_id)
        try:
            if not request.all_contacts:
                contacts = contacts.filter(in_groups(customer_id, groups_by_id(customer_id, request.groups)))
            if request.exclude_groups:
                contacts = contacts.filter(~in_groups(customer_id, groups_by_id(customer_id, request.exclude_groups)))
        except Refusal:
            return {}
        by_date = contacts.annotate(date=anniversary_of(self._schedule.date_field)).values_list("date")
        return dict(by_date.annotate(people=Count("*")).order_by())
