"""What happened on a bind since its last write, stored in one transaction."""

import logging
import uuid
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import IntEnum

from django import db
from django.db import transaction

from messaging.carriers.base import Inbound, Receipt
from messaging.carriers.models import Link
from messaging.dispatch import receipts
from messaging.dispatch.matching import AcceptedPart
from messaging.inbox.receiving import receive
from messaging.sends.queueing import queue
from messaging.sends.queueing.statuses import Moves
from messaging.text.outcomes import SENT, Outcome
from panel import sql

logger = logging.getLogger(__name__)


class Leftover(IntEnum):
    """What becomes of a batch once the bind is done with it."""

    NONE = 0
    RETURN = 1
    POSTPONE = 2


@dataclass
class Results:
    """All that has happened on a bind and is not stored yet. It is false while there is nothing to store."""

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


def record_surely(link: Link, lease: uuid.UUID, results: Results) -> None:
    """Store results even if one of them has a fault. Otherwise all that the bind held would be sent again."""
    if _try_to_record(link, lease, results):
        return
    for piece in _pieces_of(results):
        if _try_to_record(link, lease, piece):
            continue
        if piece.receipts or piece.inbound:  # If it cannot be stored at all, the carrier would offer it for ever.
            _try_to_record(link, lease, piece, reports=False)
        else:
            record(link, lease, piece, reports=False)


def _try_to_record(link: Link, lease: uuid.UUID, results: Results, reports: bool = True) -> bool:
    try:
        record(link, lease, results, reports)
    except (db.OperationalError, db.InterfaceError):
        raise  # The database's own trouble passes, and the caller waits for that.
    except Exception:
        logger.exception("Some results of link %s cannot be stored as they are.", link)
        return False
    return True


def _pieces_of(results: Results) -> Iterator[Results]:
    """The same results, each on its own, in an order in which they can be stored."""
    by_message: dict[int, Results] = defaultdict(Results)
    for part in results.parts:
        by_message[part.message_id].parts.append(part)
    for message_id, parts in results.sent.items():
        by_message[message_id].sent[message_id] = parts
    yield from by_message.values()
    for refusal, ids in results.refused.items():
        yield from (Results(refused={refusal: [message_id]}) for message_id in ids)
    yield from (Results(in_doubt=[message_id]) for message_id in results.in_doubt)
    yield from (Results(receipts=[receipt]) for receipt in results.receipts)
    yield from (Results(inbound=[inbound]) for inbound in results.inbound)
    yield Results(batches=results.batches)


@transaction.atomic
def record(link: Link, lease: uuid.UUID, results: Results, reports: bool = True) -> None:
    """Store results, settle their cost and, with `reports`, tell webhooks.

    It is safe to repeat, also after the lease was lost: a message moves, and is charged, only once.
    """
    # A receipt may come on one bind while its part is being stored by another.
    sql.lock("link", link.id)
    statement = "SELECT id FROM dispatch_batch WHERE id = ANY(%s::bigint[]) AND lease = %s ORDER BY id FOR UPDATE"
    our_batch_ids = []
    if results.batches:
        our_batch_ids = [batch_id for (batch_id,) in sql.prepared(statement, [sql.id_array(results.batches), lease])]
    outcomes = receipts.store(link, results.parts, results.receipts, results.sent)
    moves = Moves(reports)
    moves.accepted({message_id: outcomes.pop(message_id, SENT) for message_id in results.sent})
    moves.reported(outcomes)
    for refusal, ids in results.refused.items():
        moves.dropped(ids, refusal)
    queue.doubt(results.in_doubt, link.in_doubt, moves)
    by_leftover: dict[Leftover, list[int]] = defaultdict(list)
    for batch_id in our_batch_ids:
        by_leftover[results.batches[batch_id]].append(batch_id)
    queue.finish(by_leftover[Leftover.NONE], moves)
    queue.give_back(by_leftover[Leftover.RETURN], moves)
    queue.give_back(by_leftover[Leftover.POSTPONE], moves, postpone=True)
    receive(link, results.inbound)
    moves.book()
