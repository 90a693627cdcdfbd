"""Ending a send early. What has not left is not charged."""

from django.db import transaction
from django.db.models import Case, Value, When

from messaging.sends.models import OPEN, Send, SendStatus
from messaging.sends.queueing import queue
from messaging.sends.queueing.models import Batch
from messaging.sends.queueing.statuses import Moves
from messaging.text.outcomes import MessageStatus, Outcome


def stop(send: Send, status: SendStatus, outcome: Outcome) -> bool:
    """Give an open send its last status, and its waiting messages that outcome. False if it had ended already.

    The status alone keeps its messages from leaving. They are dropped afterwards in short transactions, so that a huge
    send holds no lock for long. The sweep drops whatever a crash or a bind leaves behind.
    """
    if not _mark_ended(send, status, outcome):
        return False
    queue.drop_waiting(Batch.unscoped.filter(send=send.id), outcome)
    return True


@transaction.atomic
def _mark_ended(send: Send, status: SendStatus, outcome: Outcome) -> bool:
    """Set the send's last status and drop its scheduled messages. Return False if it had ended already."""
    # A send that is cancelled under review keeps that mark, so that it cannot simply be sent again.
    hold = Case(When(hold=Send.Hold.STAFF, then="hold"), default=Value("")) if status == SendStatus.CANCELLED else ""
    if not Send.unscoped.filter(id=send.id, status__in=OPEN).update(status=status, hold=hold, request=None):
        return False
    moves = Moves()
    moves.dropped(list(send.messages.filter(status=MessageStatus.SCHEDULED).values_list("id", flat=True)), outcome)
    moves.book()
    return True
