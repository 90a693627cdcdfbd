"""Keeping calls to KSeF within its published limits, and silent for as long as it asks.

The counts and the pause are in the cache, which is a table that every worker shares.
"""

import time
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from typing import NamedTuple

from django.core.cache import cache
from django.utils import timezone

DEFAULT_PAUSE_SECONDS = 60
MAX_PAUSE_SECONDS = 24 * 3600
_PAUSE_KEY = "ksef:paused_until"
# KSeF counts a call when it arrives, so each window is taken as a little longer than it is.
_SECOND = 1.2
_MINUTE = 62
_HOUR = 3610


class LimitReached(Exception):
    """KSeF would refuse the call now. Nothing was sent, and a later run can make it."""


class Limit(NamedTuple):
    """How many calls of one kind KSeF takes in any second, minute and hour."""

    name: str
    a_second: int
    a_minute: int
    an_hour: int

    def room(self) -> int:
        """Return how many more calls this minute and this hour allow."""
        return min(self.a_minute - len(self._calls(_MINUTE)), self.an_hour - len(self._calls(_HOUR)))

    def take(self) -> None:
        """Count a call that is about to be made. Wait if this second is full, and raise LimitReached if more is."""
        if self.room() < 1:
            raise LimitReached
        if len(self._calls(_SECOND)) >= self.a_second:
            time.sleep(_SECOND)
        cache.set(f"ksef:{self.name}", [*self._calls(_HOUR), time.time()], _HOUR)

    def _calls(self, seconds: float) -> list[float]:
        since = time.time() - seconds
        return [moment for moment in cache.get(f"ksef:{self.name}", []) if moment > since]


# From `x-rate-limits` in the Ministry's OpenAPI file.
OPEN_SESSION = Limit("open_session", 10, 30, 120)
CLOSE_SESSION = Limit("close_session", 10, 30, 120)
SEND_INVOICE = Limit("send_invoice", 10, 30, 180)
INVOICE_STATE = Limit("invoice_state", 30, 120, 1200)
OPEN_BATCH = Limit("open_batch", 10, 20, 60)
CLOSE_BATCH = Limit("close_batch", 10, 20, 60)
SESSION_STATE = Limit("session_state", 10, 120, 1200)
LIST_INVOICES = Limit("list_invoices", 10, 20, 200)
RECEIPT = Limit("receipt", 10, 120, 1200)


def pause(retry_after: str | None) -> None:
    """Stop all calls for as long as a `Retry-After` header says, in seconds or as a date."""
    seconds = min(max(_seconds_in(retry_after or ""), 1), MAX_PAUSE_SECONDS)
    cache.set(_PAUSE_KEY, timezone.now() + timedelta(seconds=seconds), seconds + _MINUTE)


def paused_until() -> datetime | None:
    """Return the end of the pause that KSeF asked for, or None if there is none now."""
    end = cache.get(_PAUSE_KEY)
    return end if end and end > timezone.now() else None


def _seconds_in(header: str) -> float:
    if header.strip().isdecimal():
        return int(header)
    try:
        return (parsedate_to_datetime(header).replace(tzinfo=UTC) - timezone.now()).total_seconds()
    except ValueError:
        return DEFAULT_PAUSE_SECONDS
