"""Version 1's ways of moving a send's batches. `messaging.sends.queueing.pacing` does that now."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import timedelta

from accounts.models import Customer
from messaging.sends.models import Send
from messaging.sends.queueing import pacing, queue
from messaging.sends.queueing.models import Batch
from panel import sql

CONTRACT_RECHECK = timedelta(seconds=30)


def withdraw(send: Send, wait: bool = False) -> dict[str, list[int]]:
    """Remove the batches that no bind has, and return their messages by lane."""
    withdrawn: dict[str, list[int]] = defaultdict(list)
    for (lane, _own_time), ids in queue.take_out(send.id).items():
        withdrawn[lane] += ids
    return withdrawn


def requeue(send: Send, withdrawn: Mapping[str, list[int]]) -> None:
    """Queue withdrawn messages afresh, from now and at the send's present pace."""
    send.next_slot = None
    for lane, ids in withdrawn.items():
        sql.insert_together({Batch: queue.cut_into_batches(send, lane, sorted(ids))})
    Send.unscoped.filter(id=send.id).update(next_slot=send.next_slot, interval=send.interval)
    queue.wake_workers()


def reconsider(customer: Customer) -> None:
    pacing.reconsider_hours(customer.id, were_closed=False)
