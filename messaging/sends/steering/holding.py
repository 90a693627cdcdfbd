"""Carrying what staff or an owner decide to the sends that are stored already.

A send that has lost its standing is held, so that someone entitled can resume it. After a termination for abuse it is
blocked. Whichever way a decision was made, it changes the customer's revision (`panel.memo`), which is how a worker
notices it within a second.
"""

from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.db.models.signals import pre_delete
from django.dispatch import receiver
from django.utils import timezone

from accounts.mail import notify
from accounts.models import Customer, User
from accounts.roles import Permission
from billing.contracts.rules import contract_of
from messaging.sends.admitting.standing import AUTHOR_HOLDS, Basis, hold_for
from messaging.sends.models import OPEN, Send, SendStatus, Slice
from messaging.sends.queueing import queue
from messaging.sends.queueing.models import Batch
from messaging.sends.steering.stopping import stop

MAX_SENDS_LOCKED = 500  # At once. A bind needs a send's row to finish it.


def open_sends(customer_id: int | None = None) -> QuerySet[Send]:
    """The sends that have not ended, of one customer or of all, found without reading any that have."""
    of_customer = {} if customer_id is None else {"customer": customer_id}
    waiting = Send.unscoped.filter(status__in=[SendStatus.SCHEDULED, SendStatus.HELD], **of_customer).values("id")
    queued = Batch.unscoped.filter(**of_customer).values("send")
    sliced = Slice.unscoped.filter(**of_customer).values("send")
    return Send.unscoped.filter(id__in=waiting.union(queued, sliced), status__in=OPEN)


def review(customer_id: int) -> None:
    """Hold or block those of a customer's open sends that may no longer go."""
    withhold(customer_id, open_sends(customer_id))


def withhold(customer_id: int, sends: QuerySet[Send]) -> None:
    """Hold those of some sends of one customer that have lost their standing, or block them after abuse.

    A scheduled send is held early only for its author's sake: a contract or a sender may be restored before its time.
    """
    if is_terminated_for_abuse(customer_id):
        _block(sends.filter(status__in=OPEN))
        return
    for basis in map(Basis._make, sends.values_list(*Basis._fields).distinct()):
        if hold := hold_for(basis):
            statuses = [SendStatus.SENDING, SendStatus.SCHEDULED] if hold in AUTHOR_HOLDS else [SendStatus.SENDING]
            _hold(customer_id, sends.filter(status__in=statuses, **basis._asdict()), hold)


def is_terminated_for_abuse(customer_id: int) -> bool:
    """Whether the operator has ended the customer's contract for abuse."""
    contract = contract_of(customer_id)
    return contract is not None and contract.terminated_for_abuse


@receiver(pre_delete, sender=User)
def hold_sends_of_deleted_user(instance: User, **details: Any) -> None:
    """Hold the running and scheduled sends of a user who is about to be deleted.

    Afterwards their sends would have no author, and nothing would show that they had lost one.
    """
    their_sends = open_sends().filter(user=instance, status__in=[SendStatus.SENDING, SendStatus.SCHEDULED])
    for customer_id in set(their_sends.values_list("customer", flat=True)):
        _hold(customer_id, their_sends.filter(customer=customer_id), Send.Hold.USER)


def _block(sends: QuerySet[Send]) -> None:
    """Block sends for good, without an email for each.

    The sweep drops the batches of those that have started. The termination has its own email.
    """
    _change_all(sends.exclude(started_at=None), status=SendStatus.BLOCKED, hold="")
    for send in sends.only("id"):
        stop(send, SendStatus.BLOCKED, queue.STOPPED[SendStatus.BLOCKED])


def _hold(customer_id: int, sends: QuerySet[Send], hold: Send.Hold) -> None:
    """Hold sends and tell the customer.

    Thousands of single messages may be held for one cause, so its email goes at most once an hour.
    """
    if _change_all(sends, status=SendStatus.HELD, hold=hold):
        key = f"sends-held:{customer_id}:{hold}:{timezone.now():%Y%m%d%H}"
        notify(Customer.objects.get(id=customer_id), Permission.SEND, "sends_held", {"cause": hold.label}, key)


def _change_all(sends: QuerySet[Send], **fields: Any) -> int:
    """Change sends a few at a time, locked in id order as binds lock them. The change must make them stop matching."""
    changed = 0
    while True:
        with transaction.atomic():
            locked = sends.order_by("id").select_for_update(no_key=True, of=["self"])[:MAX_SENDS_LOCKED]
            ids = list(locked.values_list("id", flat=True))
            if not ids:
                return changed
            changed += Send.unscoped.filter(id__in=ids).update(**fields)
