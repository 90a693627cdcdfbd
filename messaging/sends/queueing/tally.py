"""Keeping the tally, the counts of messages that reports read, in step with the messages themselves."""

from collections.abc import Collection, Iterator

from django.conf import settings

from panel import sql

MAX_IN_UNTALLIED_SEND = 500  # Up to this, a send's own figures are counted from its messages.
_KEY = "customer_id, day, send_id, type, sender, country, network, status, reason"
# Each message that has left the queue, as a tally row of its own.
_ROWS = f"""
    SELECT message.id, message.customer_id, type, sender, country, message.network,
           (coalesce(sent_at, finished_at) AT TIME ZONE %(zone)s)::date AS day,
           CASE WHEN accepted > {MAX_IN_UNTALLIED_SEND} THEN message.send_id ELSE 0 END AS send_id,
           message.status, reason, message.parts, CASE WHEN sent_at IS NULL THEN 0 ELSE charge.cost END AS cost
    FROM sends_message message JOIN sends_send send ON send.id = message.send_id
    LEFT JOIN ledger_charge charge ON charge.id = charge_id
    WHERE message.status NOT IN ('queued', 'scheduled')
"""
# Rows are taken in a fixed order, so that two workers cannot deadlock.
_ADD = f"""
    INSERT INTO reports_tally AS old ({_KEY}, count, parts, cost)
    SELECT customer_id, day, send_id, type, sender, country, network, change.status, change.reason,
           sum(sign), sum(sign * parts), sum(sign * cost)
    FROM ({_ROWS} AND message.id = ANY(%(moved)s::bigint[])) moved,
    LATERAL (VALUES (status, reason, 1), ('sent', '', -1)) change (status, reason, sign)
    WHERE sign = 1 OR id = ANY(%(reported)s::bigint[])
    GROUP BY 1, 2, 3, 4, 5, 6, 7, 8, 9 ORDER BY 1, 2, 3, 4, 5, 6, 7, 8, 9
    ON CONFLICT ({_KEY}) DO UPDATE
    SET count = old.count + excluded.count, parts = old.parts + excluded.parts, cost = old.cost + excluded.cost
"""
_DIFFERENCES = f"""
    SELECT customer_id, status, sum(count), sum(cost) FROM (
        SELECT customer_id, status, count, cost FROM reports_tally
        UNION ALL SELECT customer_id, status, -1, -cost FROM ({_ROWS}) counted
    ) both_sides GROUP BY 1, 2 HAVING sum(count) <> 0 OR sum(cost) <> 0 ORDER BY 1, 2
"""


def add(left: Collection[int], reported: Collection[int]) -> None:
    """Count moved messages in the tally.

    `left` have just left the queue. `reported` were counted as sent, and now have a final status.
    """
    if left or reported:
        ids = {"moved": sql.id_array([*left, *reported]), "reported": sql.id_array(reported)}
        sql.prepared(_ADD, ids | {"zone": settings.TIME_ZONE})


def rows_of_small_send(send_id: int) -> list[tuple]:
    """Count one send's messages in the shape of tally rows. A small send has no rows of its own."""
    statement = f"""SELECT day, country, network, status, reason, count(*), sum(parts), sum(cost)
                    FROM ({_ROWS} AND message.send_id = %(send)s) counted GROUP BY 1, 2, 3, 4, 5"""
    return sql.rows(statement, {"zone": settings.TIME_ZONE, "send": send_id})


def differences() -> Iterator[str]:
    """Recount all messages, and describe each place where the tally disagrees."""
    for customer, status, count, cost in sql.rows(_DIFFERENCES, {"zone": settings.TIME_ZONE}):
        yield f"Reports of customer {customer} are off by {count} {status} messages and {cost} PLN."
