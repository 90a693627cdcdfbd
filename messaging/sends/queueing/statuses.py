"""Moving messages to their next status, with the money that goes with it. A final status never changes."""

from collections.abc import Collection, Iterable, Mapping

from django.utils import timezone

from billing.ledger import postings
from messaging.sends.queueing import tally
from messaging.sends.queueing.status_events import report_statuses
from messaging.text.outcomes import SENT, Outcome
from panel import sql

_MOVE = """
    UPDATE sends_message SET status = %(status)s, reason = %(reason)s, carrier_code = %(carrier_code)s,
        sent_at = coalesce(sent_at, %(sent_at)s), finished_at = %(finished_at)s
    WHERE id = ANY(%(ids)s::bigint[]) AND status = ANY(%(before)s)
    RETURNING id, charge_id
"""


class Moves:
    """Changes messages' statuses within one transaction, and remembers what must follow from that.

    Call `book` last, after any batches have been deleted.
    """

    def __init__(self, reports: bool = True) -> None:
        """Without `reports`, no webhook hears of these moves."""
        self._reports = reports
        self._settled: list[tuple[int, int]] = []
        self._released: list[tuple[int, int]] = []
        self._send_ids: set[int] = set()
        self._left_queue: list[int] = []
        self._reported: list[int] = []

    def accepted(self, outcomes: Mapping[int, Outcome]) -> None:
        """Record that the carrier took these queued messages, which makes them chargeable.

        An outcome is already final if the receipt came with the acceptance.
        """
        for outcome, ids in _ids_by_outcome(outcomes).items():
            moved = _move(ids, outcome, ["queued"], accepted=True)
            self._settled += moved
            self._left_queue += [message_id for message_id, _charge in moved]

    def reported(self, outcomes: Mapping[int, Outcome]) -> None:
        """Give sent messages the final statuses that their receipts brought."""
        for outcome, ids in _ids_by_outcome(outcomes).items():
            self._reported += [message_id for message_id, _charge in _move(ids, outcome, ["sent"])]

    def dropped(self, ids: Collection[int], outcome: Outcome) -> None:
        """End queued or scheduled messages without the carrier's acceptance, so that they cost nothing."""
        if ids:
            moved = _move(ids, outcome, ["queued", "scheduled"])
            self._released += [(message_id, charge_id) for message_id, charge_id in moved if charge_id is not None]
            self._left_queue += [message_id for message_id, _charge in moved]

    def may_finish(self, send_ids: Iterable[int]) -> None:
        """Note sends that have lost a batch. `book` marks each as done if that was its last."""
        self._send_ids.update(send_ids)

    def book(self) -> None:
        """Do all that follows from the moves.

        It queues webhooks, marks finished sends as done, updates the tally, and settles or releases the reserved money.
        """
        if self._reports:  # First, because all that follows holds rows that other binds need.
            report_statuses([*self._left_queue, *self._reported])
        if self._send_ids:
            ids = [sql.id_array(self._send_ids)]
            # Two statements: of two workers that end a send's last batches, the later must see the other's work.
            sql.prepared("SELECT FROM sends_send WHERE id = ANY(%s::bigint[]) ORDER BY id FOR NO KEY UPDATE", ids)
            sql.prepared(
                """UPDATE sends_send SET status = 'done', hold = ''
                   WHERE id = ANY(%s::bigint[]) AND status IN ('sending', 'held', 'paused')
                   AND NOT EXISTS (SELECT FROM dispatch_batch WHERE send_id = sends_send.id)
                   AND NOT EXISTS (SELECT FROM sends_slice WHERE send_id = sends_send.id)""",
                ids,
            )
        tally.add(self._left_queue, self._reported)
        postings.settle_or_release(self._settled, self._released)


def _ids_by_outcome(outcomes: Mapping[int, Outcome]) -> dict[Outcome, list[int]]:
    groups: dict[Outcome, list[int]] = {}
    for message_id, outcome in outcomes.items():
        groups.setdefault(outcome, []).append(message_id)
    return groups


def _move(ids: Collection[int], outcome: Outcome, before: list[str], accepted: bool = False) -> list[tuple[int, int]]:
    """Give an outcome to the messages whose status is in `before`, and return their (id, charge id)."""
    now = timezone.now()
    times = {"sent_at": now if accepted else None, "finished_at": None if outcome == SENT else now}
    return sql.prepared(_MOVE, outcome._asdict() | times | {"ids": sql.id_array(ids), "before": before})
