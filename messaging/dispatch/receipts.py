"""Storing the parts that a carrier accepted, and applying its delivery receipts to them.

The two may arrive in either order. A receipt that comes before its part is kept as an orphan until the part does.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta

from django.db import transaction
from django.utils import timezone

from messaging.carriers.base import Receipt
from messaging.carriers.models import Link
from messaging.dispatch.matching import AcceptedPart, find_part, key_of, keys_for
from messaging.dispatch.models import OrphanReceipt
from messaging.sends.queueing.statuses import Moves
from messaging.text.outcomes import SENT, MessageStatus, Outcome, Reason
from panel import sql

WAIT_FOR_RECEIPT = timedelta(hours=72)
ORPHANS_KEPT = timedelta(hours=1)
DELIVERED = Outcome(MessageStatus.DELIVERED.value)
_FAILURES = {
    MessageStatus.UNDELIVERED.value: Reason.UNDELIVERABLE,
    MessageStatus.EXPIRED.value: Reason.PHONE_UNREACHABLE,
    MessageStatus.UNKNOWN.value: Reason.NO_RECEIPT,
}


def store(
    link: Link, parts: Sequence[AcceptedPart], receipts: Sequence[Receipt], completed: Mapping[int, int]
) -> dict[int, Outcome]:
    """Store accepted parts and receipts, and return the final outcome of each message that now has one.

    `completed` has each message whose last part has just been accepted, with its number of parts. The caller holds the
    link's lock.
    """
    awaited: dict[str, list[AcceptedPart]] = defaultdict(list)
    if link.receipts or receipts:
        for part in reversed(parts):
            part.outcome = SENT  # This may be a second attempt at the same transaction.
            awaited[key_of(part.carrier_id)].append(part)
    orphans = _orphans(link, awaited) if parts and link.receipts else {}
    adopted = [orphan_id for orphan_id, receipt in orphans.items() if _apply(receipt, link, awaited)]
    if adopted:
        OrphanReceipt.objects.filter(id__in=adopted).delete()
    unmatched = [receipt for receipt in receipts if not _apply(receipt, link, awaited)]
    _insert(link, parts)
    reported = [part for part in parts if part.outcome is not SENT] + _apply_to_stored(link, unmatched)
    return _final_outcomes(reported, [message_id for message_id, total in completed.items() if total > 1])


def _apply(receipt: Receipt, link: Link, awaited: dict[str, list[AcceptedPart]]) -> bool:
    """Give a receipt's outcome to its part, in memory. Return False if that part is not among `awaited`."""
    part = find_part(receipt, link.receipt_ids, awaited)
    if part:
        part.outcome = receipt.outcome
    return part is not None


def _orphans(link: Link, keys: Iterable[str]) -> dict[int, Receipt]:
    """Return, by row id, the stored orphan receipts that may belong to these keys."""
    found = sql.prepared(
        """SELECT id, carrier_id, from_text, addresses, outcome FROM dispatch_orphanreceipt
           WHERE link_id = %s AND keys && string_to_array(%s, chr(1)) ORDER BY id""",
        [link.id, "\x01".join(keys)],
    )
    return {
        orphan_id: Receipt(carrier_id, from_text, tuple(addresses), Outcome(*outcome))
        for orphan_id, carrier_id, from_text, addresses, outcome in found
    }


def _insert(link: Link, parts: Sequence[AcceptedPart]) -> None:
    if not parts:
        return
    # A message that was in doubt can be accepted twice. The first id is the one that is followed.
    awaits = link.receipts
    sql.prepared(
        """INSERT INTO dispatch_part (link_id, accepted_at, message_id, number, total, carrier_id, key, state)
           SELECT %s, %s, * FROM unnest(
               %s::bigint[], %s::int[], %s::int[],
               string_to_array(%s, chr(1)), string_to_array(%s, chr(1), ''), string_to_array(%s, chr(1))
           ) ON CONFLICT DO NOTHING""",
        [
            link.id,
            timezone.now(),
            sql.id_array([part.message_id for part in parts]),
            sql.id_array([part.number for part in parts]),
            sql.id_array([part.total for part in parts]),
            "\x01".join([part.carrier_id or "?" for part in parts]),
            "\x01".join([key_of(part.carrier_id) if awaits and part.outcome is SENT else "" for part in parts]),
            "\x01".join([part.outcome.status for part in parts]),
        ],
    )


def _apply_to_stored(link: Link, receipts: Sequence[Receipt]) -> list[AcceptedPart]:
    """Apply receipts to parts stored earlier, and return those parts. The other receipts become orphans."""
    if not receipts:
        return []
    awaited: dict[str, list[AcceptedPart]] = defaultdict(list)
    for key, *part in sql.prepared(
        """SELECT key, message_id, number, total, (SELECT phone FROM sends_message WHERE id = message_id), carrier_id
           FROM dispatch_part
           WHERE link_id = %s AND key = ANY(string_to_array(%s, chr(1))) ORDER BY accepted_at DESC""",
        [link.id, "\x01".join(key for receipt in receipts for key in keys_for(receipt, link.receipt_ids))],
    ):
        awaited[key].append(AcceptedPart(*part))
    now = timezone.now()
    OrphanReceipt.objects.bulk_create(
        OrphanReceipt(
            link=link,
            keys=keys_for(receipt, link.receipt_ids),
            carrier_id=receipt.carrier_id,
            from_text=receipt.from_text,
            addresses=list(receipt.addresses),
            outcome=list(receipt.outcome),
            received_at=now,
        )
        for receipt in receipts
        if not _apply(receipt, link, awaited)
    )
    reported = [part for parts in awaited.values() for part in parts if part.outcome is not SENT]
    for state in {part.outcome.status for part in reported}:
        in_state = [part for part in reported if part.outcome.status == state]
        sql.prepared(
            """UPDATE dispatch_part part SET state = %s, key = NULL
               FROM unnest(%s::bigint[], %s::int[]) new (message_id, number)
               WHERE part.message_id = new.message_id AND part.number = new.number""",
            [
                state,
                sql.id_array(part.message_id for part in in_state),
                sql.id_array(part.number for part in in_state),
            ],
        )
    return reported


def _final_outcomes(reported: Sequence[AcceptedPart], completed_long: list[int]) -> dict[int, Outcome]:
    """Work out which messages have a final outcome now.

    A message fails with its first failed part, and is delivered with its last.
    """
    outcomes = {part.message_id: part.outcome for part in reported if part.total == 1 or part.outcome != DELIVERED}
    undecided = {*completed_long, *(part.message_id for part in reported)} - outcomes.keys()
    if undecided:
        for message_id, parts, states in sql.prepared(
            """SELECT id, parts, ARRAY(SELECT state FROM dispatch_part WHERE message_id = id)
               FROM sends_message WHERE id = ANY(%s::bigint[])""",
            [sql.id_array(undecided)],
        ):
            if failure := next((state for state in _FAILURES if state in states), None):
                outcomes[message_id] = Outcome(failure, _FAILURES[failure])
            elif states.count(DELIVERED.status) == parts:
                outcomes[message_id] = DELIVERED
    return outcomes


def expire() -> None:
    """Stop waiting for receipts that are not coming, and forget orphans."""
    OrphanReceipt.objects.filter(received_at__lt=timezone.now() - ORPHANS_KEPT).delete()
    while _expire_some():
        pass


@transaction.atomic
def _expire_some() -> bool:
    """Mark some overdue parts and their messages as unknown. Return False if there were none."""
    expired = sql.rows(
        """UPDATE dispatch_part SET state = 'unknown', key = NULL WHERE (message_id, number) IN (
               SELECT message_id, number FROM dispatch_part WHERE key IS NOT NULL AND accepted_at < %s
               LIMIT 5000 FOR UPDATE SKIP LOCKED
           ) RETURNING message_id""",
        [timezone.now() - WAIT_FOR_RECEIPT],
    )
    moves = Moves()
    moves.reported({message_id: Outcome(MessageStatus.UNKNOWN, Reason.NO_RECEIPT) for (message_id,) in expired})
    moves.book()
    return bool(expired)
