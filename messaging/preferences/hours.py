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


def after_open_time(start: datetime, length: timedelta, opens: time, closes: time) -> datetime:
    """Return when `length` of sending hours will have passed since `start`. The hours are read in its zone."""
    zone = start.tzinfo
    moment = start.astimezone(UTC)
    while True:
        moment = next_opening(moment.astimezone(zone), opens, closes) or moment
        local = moment.astimezone(zone)
        day = local.date() + timedelta(days=1 if local.time() >= closes else 0)
        closing = datetime.combine(day, closes, zone).replace(fold=local.fold).astimezone(UTC)
        if moment + length <= closing:
            return moment + length
        length -= closing - moment
        moment = closing
