"""When a recurring send falls due, as pure date arithmetic."""

import calendar
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo

from django.db import models
from django.utils.translation import gettext_lazy as _


class Repeat(models.TextChoices):
    """How often a schedule falls due."""

    DAILY = "daily", _("Every day")
    WEEKLY = "weekly", _("Every week")
    MONTHLY = "monthly", _("Every month")
    ANNIVERSARY = "anniversary", _("On a contact's date, such as a birthday")


@dataclass(frozen=True)
class Recurrence:
    """The days and the local time at which something recurs."""

    repeat: str
    at: time
    weekdays: Sequence[int] = ()  # 1 is Monday.
    day_of_month: int | None = None  # In a shorter month, its last day.
    starts_on: date | None = None
    ends_on: date | None = None

    def after(self, moment: datetime, zone: tzinfo) -> Iterator[datetime]:
        """Yield each time after `moment` at which it falls due, in UTC.

        At most one a day. A time that the clocks skip is an hour late; of a repeated one, the first counts.
        """
        day = max(moment.astimezone(zone).date(), self.starts_on or date.min)
        while day < date.max and day <= (self.ends_on or date.max):
            if self._falls_on(day) and (due := datetime.combine(day, self.at, zone).astimezone(UTC)) > moment:
                yield due
            day += timedelta(days=1)

    def _falls_on(self, day: date) -> bool:
        if self.repeat == Repeat.WEEKLY:
            return day.isoweekday() in self.weekdays
        if self.repeat == Repeat.MONTHLY:
            return day.day == min(self.day_of_month or 1, calendar.monthrange(day.year, day.month)[1])
        return True
