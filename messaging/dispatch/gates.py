"""Whether a send's messages may leave right now. A bind asks when it claims them, and again while it holds them."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from django.utils import timezone

from messaging.preferences.models import preferences_of
from messaging.sends.admitting.standing import Basis, hold_for
from messaging.sends.models import PARKED, Send
from messaging.sends.queueing import pacing, queue
from messaging.sends.steering import holding
from panel import memo, sql


class SendRow(NamedTuple):
    """What dispatch needs to know of a send."""

    id: int
    customer_id: int
    user_id: int | None
    token_id: int | None
    status: str
    type: str
    sender: str
    text: str
    parts: int
    flash: bool
    express: bool
    wap_url: str
    subject: str
    files: list[int]


_SENDS = f"""SELECT {", ".join(SendRow._fields)}, {memo.revision_sql("sends_send.customer_id")}
             FROM sends_send WHERE id = ANY(%s::bigint[])"""


@dataclass
class Gates:
    """Some sends, sorted by what is to become of their waiting messages."""

    passing: dict[int, SendRow] = field(default_factory=dict)
    stopped: dict[int, SendRow] = field(default_factory=dict)  # Cancelled or blocked.
    parked: set[int] = field(default_factory=set)  # Paused or held.
    without_standing: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))  # By customer.
    outside_hours: dict[datetime, list[int]] = field(default_factory=lambda: defaultdict(list))  # By their opening.

    @classmethod
    def of(cls, send_ids: Collection[int]) -> "Gates":
        """Read some sends, and sort them by their status, their standing and their customers' sending hours."""
        gates = cls()
        now = timezone.now()
        verdicts: dict[Basis, tuple[Send.Hold | None, datetime | None]] = {}
        for *columns, revision in sql.prepared(_SENDS, [sql.id_array(send_ids)]):
            send = SendRow(*columns)
            basis = Basis.of(send)
            if basis not in verdicts:
                with memo.remembering_for(send.customer_id, revision):
                    verdicts[basis] = hold_for(basis), preferences_of(send.customer_id).next_opening(now)
            gates._sort(send, *verdicts[basis])
        return gates

    def _sort(self, send: SendRow, hold: Send.Hold | None, opening: datetime | None) -> None:
        if send.status in queue.STOPPED:
            self.stopped[send.id] = send
        elif send.status in PARKED:
            self.parked.add(send.id)
        elif hold:
            self.without_standing[send.customer_id].append(send.id)
        elif opening:
            self.outside_hours[opening].append(send.id)
        else:
            self.passing[send.id] = send

    def put_off(self) -> None:
        """Move the batches that must wait out of the binds' way. Call it outside a transaction: it locks sends."""
        parked = set(self.parked)
        for customer_id, send_ids in self.without_standing.items():
            holding.withhold(customer_id, Send.unscoped.filter(id__in=send_ids))
            parked.update(send_ids)
        if parked:
            pacing.park(parked)
        for opening, send_ids in self.outside_hours.items():
            pacing.reschedule_all(send_ids, opening)


def closed_among(send_ids: Collection[int]) -> set[int]:
    """Return the ids of those sends whose messages may not leave now."""
    return set(send_ids) - Gates.of(send_ids).passing.keys()
