"""Sending hours, as pure date arithmetic."""

from datetime import UTC, datetime, time, timedelta


def next_opening(now: datetime, opens: time, closes: time) -> datetime | None:
    """Return when sending hours next open, or None while they are open.

    The hours are read in the zone of `now`, and may span midnight.
    """
    clock = now.time()
    spans_midnight = closes <= opens
    is_open = (clock >= opens or clock < closes) if spans_midnight else opens <= clock < closes
    if is_open:
        return None
    day = now.date()
    if clock >= opens:
        day += timedelta(days=1)
    # The hour that is repeated in autumn has two readings. The opening is the first that is still ahead.
    readings = (datetime.combine(day, opens, now.tzinfo).replace(fold=fold).astimezone(UTC) for fold in (0, 1))
    return next((reading for reading in readings if reading > now), None)
