from datetime import UTC, datetime, time, timedelta


def next_opening(now: datetime, opens: time, closes: time) -> datetime | None:
    """When sending hours next open, in the zone of `now`; None while they are open. They may span midnight."""
    clock = now.time()
    if (opens <= clock < closes) if opens < closes else not (closes <= clock < opens):
        return None
    day = now.date() + timedelta(days=clock >= opens)
    # The hour that is repeated in autumn has two readings. The opening is the first that is still ahead.
    readings = (datetime.combine(day, opens, now.tzinfo).replace(fold=fold).astimezone(UTC) for fold in (0, 1))
    return next((reading for reading in readings if reading > now), None)
