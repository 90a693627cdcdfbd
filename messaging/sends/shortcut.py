"""Storing the commonest sends, each a few messages at one price, in one statement.

It writes the same rows as `accepting.store`. But it holds the customer's account for no round trip, and one customer's
parallel requests share the statement and its commit, so they do not queue up behind each other.
"""

import contextlib
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal

from django.db import DataError, IntegrityError, connection, transaction
from django.utils import timezone

from billing.ledger import postings
from billing.ledger.models import Charge
from billing.offers.directions import Direction
from billing.packages.funds import Funds
from messaging.dispatch import queue
from messaging.dispatch.models import Batch
from messaging.sends import expansion
from messaging.sends.models import MessageStatus, Send, SendStatus
from messaging.sends.quotes import Quote
from panel import sql
from panel.combining import Combiner

_MESSAGE_IDS = "ARRAY(SELECT id FROM stored WHERE stored.send_id = given.send_id)"
_STORE = f"""
    WITH given AS MATERIALIZED (
        SELECT {sql.next_id(Send)} AS send_id, {sql.next_id(Charge)} AS charge_id, *
        FROM json_to_recordset(%(given)s) AS (send json, charge json, batch json, amount numeric, {expansion.COLUMNS})
    ),
    send AS ({sql.insertion(Send, "given", "send", id="given.send_id")}),
    charge AS ({sql.insertion(Charge, "given", "charge", id="given.charge_id", send_id="given.send_id")}),
    stored AS ({expansion.INSERTION}),
    batch AS ({sql.insertion(Batch, "given", "batch", send_id="given.send_id", message_ids=_MESSAGE_IDS)}),
    queued AS (SELECT send_id, amount FROM given WHERE (SELECT count(*) FROM batch) > 0),
    {postings.RESERVING}
    SELECT send_id FROM given ORDER BY send_id
"""

Wanted = tuple[Send, Quote]


def try_to_store(send: Send, quoted: Quote) -> bool:
    """For a new, described send. Returns False, having stored nothing, if it needs the long way or may be refused."""
    is_limited = send.user_id or (send.token and send.token.monthly_limit is not None)
    if is_limited or quoted.send_at or send.interval or send.accepted > queue.BATCH_SIZE or len(quoted.priced) != 1:
        return False
    if connection.in_atomic_block:  # It must stand or fall with the caller's own transaction.
        return store_group([(send, quoted)])[0]
    # Requests that were quoted on the same terms hold the same remembered objects.
    return _store_together((id(quoted.contract), id(quoted.tariff)), (send, quoted))


def store_group(group: Sequence[Wanted]) -> list[bool]:
    """Sends of one contract on the same terms. Returns which of them were stored."""
    funds = group[0][1].funds
    by_account: dict[int, list[tuple[Send, Quote, Charge]]] = defaultdict(list)
    for send, quoted in group:
        if charge := _only_charge(funds, quoted):
            by_account[next(iter(charge.draws))].append((send, quoted, charge))
    for account, same in by_account.items():
        # A parallel request may have taken the funds or an idempotency key. The long way sorts out whose fault it is.
        with contextlib.suppress(IntegrityError, DataError):
            _write(same, account, funds.floor_of(account))
    return [send.id is not None for send, _quoted in group]


_store_together = Combiner(store_group)


def _only_charge(funds: Funds, quoted: Quote) -> Charge | None:
    """None unless one account can pay for the whole send."""
    allocation = funds.allocate(quoted.demands)
    if funds.payer is None or funds.obstacle(allocation):
        return None
    ((charge, *others),) = funds.charges(allocation, 0).values()
    return None if others or len(charge.draws) != 1 else charge


def _write(group: Sequence[tuple[Send, Quote, Charge]], account: int, floor: Decimal | None) -> None:
    now, given, lanes = timezone.now(), [], set()
    for send, quoted, charge in group:
        part = quoted.priced[0][0]
        send.status, send.started_at = SendStatus.SENDING, now
        batch = queue.new_batch(send, queue.lane_of(send, Direction(*part.direction)), [], now)
        lanes.add(batch.lane)
        rows = {"send": sql.row_of(send), "charge": sql.row_of(charge), "batch": sql.row_of(batch)}
        given.append(rows | {"amount": Decimal(charge.draws[account]) * charge.count} | expansion.values_of(send, part))
    values = {"customer": group[0][0].customer_id, "account": account, "floor": floor, "now": now}
    with transaction.atomic() if connection.in_atomic_block else contextlib.nullcontext():
        ids = sql.prepared(_STORE, values | {"given": sql.as_json(given), "status": MessageStatus.QUEUED.value})
    for (send, _quoted, _charge), (id,) in zip(group, ids, strict=True):
        send.id, send._state.adding, send._state.db = id, False, "default"
    for lane in lanes:
        queue.wake_workers(lane)
