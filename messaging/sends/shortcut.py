"""Storing the commonest send, a few messages at one price, in one statement.

It writes the same rows as `accepting.store`, but holds the customer's account for no round trip, so that one
customer's parallel requests do not queue up behind each other.
"""

import contextlib
from decimal import Decimal

from django.db import IntegrityError, connection, transaction

from billing.ledger import postings
from billing.ledger.models import Charge
from billing.offers.directions import Direction
from messaging.dispatch import queue
from messaging.dispatch.models import Batch
from messaging.sends import expansion
from messaging.sends.models import MessageStatus, Send, SendStatus
from messaging.sends.quotes import Quote
from panel import sql

_SEND = "(SELECT id FROM send)"
_STORE = f"""
    WITH send AS ({sql.insertion(Send, "send")}),
    charge AS ({sql.insertion(Charge, "charge", send_id=_SEND)}),
    stored AS ({expansion.insertion(_SEND, "(SELECT id FROM charge)")}),
    batch AS ({sql.insertion(Batch, "batch", send_id=_SEND, message_ids="ARRAY(SELECT id FROM stored)")}),
    queued AS (SELECT send.id FROM send, batch),
    {postings.RESERVING}
    SELECT id FROM send
"""


def try_to_store(send: Send, quoted: Quote) -> bool:
    """For a new, described send. Returns False, having stored nothing, if it needs the long way or may be refused."""
    is_limited = send.user_id or (send.token and send.token.monthly_limit is not None)
    if is_limited or quoted.send_at or send.interval or send.accepted > queue.BATCH_SIZE or len(quoted.priced) != 1:
        return False
    if quoted.funds.payer is None or quoted.shortage:
        return False
    ((charge, *others),) = quoted.funds.charges(quoted.allocation, 0).values()
    if others or len(charge.draws) != 1:
        return False
    part, ((account, each),) = quoted.priced[0][0], charge.draws.items()
    values = expansion.values_of(send, part, MessageStatus.QUEUED)
    send.status, send.started_at = SendStatus.SENDING, values["now"]
    batch = queue.new_batch(send, queue.lane_of(send, Direction(*part.direction)), [], values["now"])
    values |= {"send": sql.as_json(send), "charge": sql.as_json(charge), "batch": sql.as_json(batch)}
    values |= {"account": account, "amount": Decimal(each) * charge.count, "floor": quoted.funds.floor_of(account)}
    try:
        with transaction.atomic() if connection.in_atomic_block else contextlib.nullcontext():
            ((send.id,),) = sql.prepared(_STORE, values)
    except IntegrityError:  # A parallel request took the funds or the idempotency key.
        return False
    send._state.adding, send._state.db = False, "default"
    queue.wake_workers()
    return True
