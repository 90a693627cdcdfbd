"""When a send really leaves, given its time, its pace and the customer's sending hours.

The composer, the confirmations, a send's page and the calendar all show what `departure` returns.
"""

from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import Func, IntegerField, Sum
from django.utils import formats, timezone
from django.utils.translation import gettext as _

from messaging.preferences.models import Preferences, preferences_of
from messaging.sends.models import Send, SendStatus, Slice
from messaging.sends.queueing.models import Batch


class Departure(NamedTuple):
    """When a send's messages leave. As a string, it is a sentence or two for the customer."""

    starts_at: datetime
    is_now: bool
    waits_for_hours: bool
    ends_at: datetime | None  # None at full speed.

    def __str__(self) -> str:
        if self.is_now:
            start = _("It leaves now.")
        elif self.waits_for_hours:
            start = _("It leaves on %(time)s, when your sending hours begin.") % {"time": in_words(self.starts_at)}
        else:
            start = _("It leaves on %(time)s.") % {"time": in_words(self.starts_at)}
        if self.ends_at is None:
            return start
        return f"{start} " + _("Spread over time, until about %(time)s.") % {"time": in_words(self.ends_at)}


def departure(preferences: Preferences, send_at: datetime | None = None, spread_minutes: float = 0) -> Departure:
    """Work out when a send leaves that is due at `send_at`. A time that has passed, or none, means now."""
    now = timezone.now()
    due = max(now, send_at or now)
    opening = preferences.next_opening(due)
    starts_at = opening or due
    ends_at = preferences.after_open_time(starts_at, timedelta(minutes=spread_minutes)) if spread_minutes else None
    return Departure(starts_at, starts_at == now, opening is not None, ends_at)


def departure_of(send: Send) -> Departure | None:
    """Work out when the rest of a stored send leaves. It is None unless the send is scheduled or under way."""
    if send.status == SendStatus.SCHEDULED:
        return departure(preferences_of(send.customer_id), send.send_at, send.interval * send.accepted / 60)
    if send.status == SendStatus.SENDING:
        minutes = send.interval * _waiting(send) / 60 if send.interval else 0
        return departure(preferences_of(send.customer_id), None, minutes)
    return None


def in_words(moment: datetime) -> str:
    """Spell a time as pages do, in the operator's zone."""
    return formats.date_format(timezone.localtime(moment), "DATETIME_FORMAT")


def _waiting(send: Send) -> int:
    """Count the messages of a started send that have yet to leave."""
    size = Func("message_ids", function="cardinality", output_field=IntegerField())
    queued = Batch.unscoped.filter(send=send).aggregate(total=Sum(size, default=0))["total"]
    return queued + Slice.unscoped.filter(send=send).aggregate(total=Sum("count", default=0))["total"]
