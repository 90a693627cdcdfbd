"""Telling customers' endpoints that messages have a new status."""

from collections.abc import Collection

from django.utils import timezone

from panel import sql

# A send that names its own endpoint is not also reported to the account's endpoints of the same style.
# An endpoint that is being deleted is passed over, and the others cannot be deleted until the commit.
_EVENTS = """
    WITH events AS MATERIALIZED (
        SELECT message.customer_id, endpoint.id AS endpoint_id,
               (row_number() OVER (PARTITION BY endpoint.id ORDER BY message.id) - 1) / endpoint.batch_size AS batch,
               jsonb_build_object('type', 'message.status', 'timestamp', %(now)s, 'data', jsonb_build_object(
                   'id', message.id, 'send', send.id, 'type', send.type, 'to', phone, 'from', message.source,
                   'status', message.status, 'reason', reason, 'parts', message.parts, 'reference', reference
               )) AS event
        FROM sends_message message JOIN sends_send send ON send.id = message.send_id
        LEFT JOIN webhooks_endpoint own ON own.id = send.endpoint_id
        JOIN LATERAL (
            SELECT own.id, own.style, own.batch_size WHERE own.is_active AND own.customer_id = message.customer_id
            UNION ALL
            SELECT id, style, batch_size FROM webhooks_endpoint
            WHERE customer_id = message.customer_id AND topics <> '{}' AND is_active
            AND 'message.status' = ANY(topics) AND style IS DISTINCT FROM own.style
        ) endpoint ON endpoint.style = 'standard' OR message.status <> 'sent'
        WHERE message.id = ANY(%(ids)s::bigint[]) AND EXISTS (SELECT FROM webhooks_endpoint)
    ), staying AS MATERIALIZED (
        SELECT id FROM webhooks_endpoint WHERE id = ANY(ARRAY(SELECT DISTINCT endpoint_id FROM events))
        FOR KEY SHARE SKIP LOCKED
    )
    INSERT INTO webhooks_delivery (customer_id, endpoint_id, events, created_at, due_at)
    SELECT customer_id, endpoint_id, jsonb_agg(event), %(now)s, %(now)s FROM events
    WHERE endpoint_id = ANY(ARRAY(SELECT id FROM staying)) GROUP BY customer_id, endpoint_id, batch
"""


def report_statuses(message_ids: Collection[int]) -> None:
    """Queue a webhook event with each message's present status, for every endpoint that wants it."""
    if message_ids:
        sql.prepared(_EVENTS, {"ids": sql.id_array(message_ids), "now": timezone.now()})
