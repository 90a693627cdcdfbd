"""Recomputing charges from the messages themselves."""

from collections.abc import Iterator

from panel import sql

_CHARGES = """
    WITH counted AS (
        SELECT charge_id AS id, sum(count) AS count, count(sent_at) AS settled,
               count(*) FILTER (WHERE sent_at IS NULL AND status <> 'queued') AS released,
               min(parts) AS least_parts, max(parts) AS most_parts
        FROM (
            SELECT charge_id, 1 AS count, sent_at, status, parts FROM sends_message
            UNION ALL SELECT charge_id, count, NULL, 'queued', parts FROM sends_slice
        ) accepted WHERE charge_id IS NOT NULL GROUP BY 1
    )
    SELECT id, charge.send_id, what, coalesce(booked, 0), coalesce(found, 0)
    FROM ledger_charge charge FULL JOIN counted USING (id),
    LATERAL (VALUES
        ('messages', charge.count, counted.count),
        ('settled messages', charge.settled, counted.settled),
        ('released messages', charge.released, counted.released),
        ('parts', charge.parts, CASE WHEN least_parts <> charge.parts THEN least_parts ELSE most_parts END)
    ) comparison (what, booked, found)
    WHERE coalesce(booked, 0) <> coalesce(found, 0) ORDER BY id
"""
_MESSAGES = """
    SELECT send_id, status, count(*) FROM sends_message
    WHERE CASE
        WHEN status IN ('sent', 'delivered', 'undelivered', 'expired') THEN sent_at IS NULL OR charge_id IS NULL
        WHEN status = 'unknown' THEN charge_id IS NULL
        WHEN status = 'queued' THEN sent_at IS NOT NULL OR charge_id IS NULL
        ELSE sent_at IS NOT NULL
    END GROUP BY 1, 2 ORDER BY 1, 2
"""
_STRANDED = """
    SELECT send_id, count(*) FROM sends_message
    WHERE status = 'queued'
    AND NOT EXISTS (SELECT FROM dispatch_batch, unnest(message_ids) queued WHERE queued = sends_message.id)
    GROUP BY 1 ORDER BY 1
"""


def differences() -> Iterator[str]:
    """Describe each charge that disagrees with its messages, and each queued message that is in no batch."""
    for charge, send, what, booked, found in sql.rows(_CHARGES):
        yield f"Charge {charge} of send {send}: {what}: {booked} booked, {found} found."
    for send, status, count in sql.rows(_MESSAGES):
        yield f"Send {send}: {count} messages are {status}, but are not charged as that status demands."
    for send, count in sql.rows(_STRANDED):
        yield f"Send {send}: {count} messages have money reserved, but are in no batch of the queue."
