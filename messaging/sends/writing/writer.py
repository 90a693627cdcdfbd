"""The one writer: it stores any number of admitted sends, of any customers, in one transaction of its own.

No way in wraps it in a transaction, because it ends by locking accounts, which binds need. Called inside one all the
same, as by the demo and by tests, it writes on the caller's connection and stands or falls with the caller.
"""

import asyncio
import itertools
from collections.abc import Sequence
from typing import NamedTuple

from django.db import IntegrityError, connection, transaction
from django.utils import translation

from billing.ledger import postings
from billing.ledger.models import Charge
from messaging.sends.admitting.admission import Admitted
from messaging.sends.models import SendStatus
from messaging.sends.writing.approval import Approved, Approver
from messaging.sends.writing.storing import Rows
from messaging.sends.writing.written import StoredSlice, Written
from panel import memo, sql
from panel.errors import Refusal
from panel.gathering import Gatherer

MAX_ATTEMPTS = 3

# Only writers wait for a customer's turn, so a long transaction that holds it delays no bind and no other customer.
# Small sends share the turn: if they overdraw an account or repeat a key together, one of them notices at its end and
# starts again. It then takes the turn alone, as any other send does, so that what it reads stays true.
_TAKE_TURNS = f"""
    SELECT customer, {memo.revision_sql("customer")},
           set_config('lock_timeout', coalesce(%(timeout)s, current_setting('lock_timeout')), true),
           set_config('jit', 'off', true),
           CASE WHEN customer = ANY(%(alone)s::bigint[])
               THEN pg_advisory_xact_lock(hashtext('sends'), (customer %% 2147483648)::int)
               ELSE pg_advisory_xact_lock_shared(hashtext('sends'), (customer %% 2147483648)::int)
           END
    FROM unnest(%(customers)s::bigint[]) customer
"""


class FundsChanged(Exception):
    """Another send, or something like a refund, took from an account while a group was being stored."""


class _Turns(NamedTuple):
    """The customers' locks that one group needs. Those in `alone` are exclusive, and the others are shared."""

    customer_ids: set[int]
    alone: set[int]
    patience: float | None

    def take(self) -> dict[int, str]:
        """Wait for the customers' turns, in id order, and return their revisions."""
        values = {
            "customers": sql.id_array(sorted(self.customer_ids)),
            "alone": sql.id_array(self.alone),
            "timeout": f"{round(self.patience * 1000)}ms" if self.patience else None,
        }
        return {customer_id: revision for customer_id, revision, *_rest in sql.prepared(_TAKE_TURNS, values)}


def write(admitted: Admitted) -> Written:
    """Store one send, or raise Refusal. A small one shares its transaction with whatever other callers bring."""
    if admitted.is_small and not connection.in_atomic_block:
        return _unless_refused(gatherer.submit(admitted).result())
    return _unless_refused(write_group([admitted])[0])


async def write_async(admitted: Admitted) -> Written:
    """Store one send from asyncio code, or raise Refusal."""
    return _unless_refused(await asyncio.wrap_future(gatherer.submit(admitted, apart=not admitted.is_small)))


def write_group(group: Sequence[Admitted], patience: float | None = None) -> list[Written | Refusal]:
    """Store a group, and return what became of each send. Refusing one does not touch the others.

    With `patience`, it waits no more seconds than that for a lock. It then raises, and has stored nothing.
    """
    everybody = {admitted.basis.customer_id for admitted in group}
    alone = {admitted.basis.customer_id for admitted in group if not admitted.can_share_turn}
    for _attempt in range(MAX_ATTEMPTS - 1):
        try:
            return _write(group, _Turns(everybody, alone, patience))
        except (FundsChanged, IntegrityError):
            alone = everybody
    return _write(group, _Turns(everybody, alone, patience))


def rehearse(admitted: Admitted) -> Written:
    """Refuse what `write` would refuse, but store nothing. The send and its messages get the id 0."""
    approver = Approver([admitted], memo.revisions_of([admitted.basis.customer_id]))
    if earlier := approver.earlier_send(admitted):
        return Written(earlier)
    approved = approver.approve(admitted)
    written = Written(approved.send)
    written.send.id = 0
    written.send.status = SendStatus.DONE
    for number, (slice_, price) in enumerate(approved.admitted.quote.priced, 1):
        slice_.charge_id = number
        written.charges[number] = Charge(id=number, cost=price.cost)
        written.slices.append(StoredSlice(slice_, [0] * slice_.count, ""))
    return written


@transaction.atomic
def _write(group: Sequence[Admitted], turns: _Turns) -> list[Written | Refusal]:
    """Make one attempt at a group: take the turns, decide each send, store the rows, and reserve the cost."""
    revisions = turns.take()
    approver = Approver(group, revisions)
    decisions: list[Approved | Written | Refusal] = []
    for language, same_language in itertools.groupby(group, lambda admitted: admitted.language):
        with translation.override(language):
            decisions += [_decide(approver, admitted) for admitted in same_language]
    approved = [decision for decision in decisions if isinstance(decision, Approved)]
    rows = Rows(revisions)
    written = iter(rows.store(approved) if approved else ())
    approver.quotas.save()
    for account_id, available in postings.reserve(rows.charges).items():
        if available < approver.floors.get(account_id, available):
            raise FundsChanged
    return [next(written) if isinstance(decision, Approved) else decision for decision in decisions]


def _decide(approver: Approver, admitted: Admitted) -> Approved | Written | Refusal:
    try:
        earlier = approver.earlier_send(admitted)
        return Written(earlier) if earlier else approver.approve(admitted)
    except Refusal as refusal:
        return refusal


def _unless_refused(outcome: Written | Refusal) -> Written:
    if isinstance(outcome, Refusal):
        raise outcome
    return outcome


gatherer: Gatherer[Admitted, Written | Refusal] = Gatherer(write_group, lambda admitted: admitted.basis.customer_id)
