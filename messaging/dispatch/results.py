"""What happened on a bind since its last write, stored in one transaction."""

import uuid
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum

from django.db import transaction

from messaging.carriers.base import Inbound, Receipt
from messaging.carriers.models import Link
from messaging.dispatch import queue, receipts
from messaging.dispatch.matching import AcceptedPart
from messaging.inbox.receiving import receive
from messaging.sends.statuses import SENT, Moves, Outcome
from panel import sql


class Leftover(IntEnum):
    """What becomes of a batch once the bind is done with it."""

    NONE = 0
    RETURN = 1
    POSTPONE = 2


@dataclass
class Results:
    parts: list[AcceptedPart] = field(default_factory=list)
    sent: dict[int, int] = field(default_factory=dict)  # Messages accepted whole, with their numbers of parts.
    refused: dict[Outcome, list[int]] = field(default_factory=dict)
    in_doubt: list[int] = field(default_factory=list)
    batches: dict[int, Leftover] = field(default_factory=dict)
    receipts: list[Receipt] = field(default_factory=list)
    inbound: list[Inbound] = field(default_factory=list)
    acknowledgements: list[Callable[[], None]] = field(default_factory=list)
    ended: Counter[int] = field(default_factory=Counter)  # Messages that the bind is done with, by priority.

    def __bool__(self) -> bool:
        return bool(self.ended or self.parts or self.acknowledgements)


@transaction.atomic
def record(link: Link, lease: uuid.UUID, results: Results) -> None:
    """Safe to repeat, and safe after the lease was lost: a message moves, and is charged, only once."""
    # A receipt may come on one bind while its part is being stored by another.
    sql.lock("link", link.id)
    statement = "SELECT id FROM dispatch_batch WHERE id = ANY(%s::bigint[]) AND lease = %s ORDER BY id FOR UPDATE"
    ours = [id for (id,) in sql.prepared(statement, [sql.id_array(results.batches), lease])] if results.batches else []
    outcomes = receipts.store(link, results.parts, results.receipts, results.sent)
    moves = Moves()
    moves.accepted({id: outcomes.pop(id, SENT) for id in results.sent})
    moves.reported(outcomes)
    for refusal, ids in results.refused.items():
        moves.dropped(ids, refusal)
    queue.doubt(results.in_doubt, link.in_doubt, moves)
    by_leftover = {kind: [id for id in ours if results.batches[id] == kind] for kind in Leftover}
    queue.finish(by_leftover[Leftover.NONE], moves)
    queue.give_back(by_leftover[Leftover.RETURN], moves)
    queue.give_back(by_leftover[Leftover.POSTPONE], moves, postpone=True)
    receive(link, results.inbound)
    moves.book()
