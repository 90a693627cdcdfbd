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
    """Collects the moves of one transaction. `book` must end it, after any batches have been deleted."""

    def __init__(self, reports: bool = True) -> None:
        """Without `reports`, no webhook hears of these moves."""
        self._reports = reports
        self._settled: list[tuple[int, int]] = []
        self._released: list[tuple[int, int]] = []
        self._send_ids: set[int] = set()
        self._left: list[int] = []
        self._reported: list[int] = []

    def accepted(self, outcomes: Mapping[int, Outcome]) -> None:
        """The carrier took these, and may have reported on them already."""
        for outcome, ids in _grouped(outcomes).items():
            moved = _move(ids, outcome, ["queued"], accepted=True)
            self._settled += moved
            self._left += [id for id, _charge in moved]

    def reported(self, outcomes: Mapping[int, Outcome]) -> None:
        for outcome, ids in _grouped(outcomes).items():
            self._reported += [id for id, _charge in _move(ids, outcome, ["sent"])]

    def dropped(self, ids: Collection[int], outcome: Outcome) -> None:
        """These end without the carrier's acceptance, so they cost nothing."""
        if ids:
            moved = _move(ids, outcome, ["queued", "scheduled"])
            self._released += [row for row in moved if row[1] is not None]
            self._left += [id for id, _charge in moved]

    def may_finish(self, send_ids: Iterable[int]) -> None:
        """These sends have lost a batch, and are done if it was their last."""
        self._send_ids.update(send_ids)

    def book(self) -> None:
        if self._reports:  # First, because all that follows holds rows that other binds need.
            report_statuses([*self._left, *self._reported])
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
        tally.add(self._left, self._reported)
        postings.settle_or_release(self._settled, self._released)


def _grouped(outcomes: Mapping[int, Outcome]) -> dict[Outcome, list[int]]:
    groups: dict[Outcome, list[int]] = {}
    for id, outcome in outcomes.items():
        groups.setdefault(outcome, []).append(id)
    return groups


def _move(ids: Collection[int], outcome: Outcome, before: list[str], accepted: bool = False) -> list[tuple[int, int]]:
    now = timezone.now()
    times = {"sent_at": now if accepted else None, "finished_at": None if outcome == SENT else now}
    return sql.prepared(_MOVE, outcome._asdict() | times | {"ids": sql.id_array(ids), "before": before})
