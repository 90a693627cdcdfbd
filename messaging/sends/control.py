"""What people can do to a send after it is accepted."""

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.mail import notify
from accounts.roles import Permission
from messaging.dispatch import queue
from messaging.sends.accepting import store
from messaging.sends.content import SendRequest
from messaging.sends.models import PARKED, Message, MessageStatus, Send, SendStatus, Slice
from messaging.sends.quotes import quote
from messaging.sends.starting import start
from messaging.sends.statuses import Moves
from panel.errors import Refusal

MOST_SPREAD_MINUTES = 7 * 24 * 60


@transaction.atomic
def hold(send: Send) -> None:
    """For staff. What a dispatch worker has already taken still leaves."""
    Send.unscoped.filter(id=_still_open(send).id).update(status=SendStatus.HELD, hold=Send.Hold.STAFF)


@transaction.atomic
def pause(send: Send) -> None:
    if _still_open(send).status not in (SendStatus.SENDING, SendStatus.PAUSED):
        raise Refusal("send_not_running", _("Only a send that is under way can be paused."), status=409)
    Send.unscoped.filter(id=send.id).update(status=SendStatus.PAUSED)


@transaction.atomic
def resume(send: Send, by_staff: bool = False) -> None:
    waiting = queue.withdraw(send, wait=True)  # Before the send is locked: workers lock batches first, too.
    send = _locked(send)
    if not (send.status in PARKED and (by_staff or send.awaits_customer)):
        raise Refusal("send_not_held", _("This send is not waiting to be resumed."), status=409)
    if send.started_at:
        Send.unscoped.filter(id=send.id).update(status=SendStatus.SENDING, hold="")
        queue.requeue(send, waiting)
    elif send.send_at and send.send_at > timezone.now():
        Send.unscoped.filter(id=send.id).update(status=SendStatus.SCHEDULED, hold="")
    else:
        start(send)


@transaction.atomic
def spread(send: Send, minutes: int) -> None:
    """Send what is left evenly over that time, or with 0 at full speed."""
    waiting = queue.withdraw(send, wait=True)
    send = _still_open(send)
    if send.started_at is None:
        raise Refusal("send_not_running", _("This send has not started. Edit it instead."), status=409)
    unexpanded = Slice.unscoped.filter(send=send).values_list("count", flat=True)
    send.interval = minutes * 60 / max(1, sum(map(len, waiting.values())) + sum(unexpanded))
    queue.requeue(send, waiting)


@transaction.atomic
def change(send: Send, request: SendRequest) -> None:
    """Replace a send that has not started. Without a time ahead, it starts now."""
    send = _locked(send)
    if not send.is_editable:
        raise Refusal("send_started", _("This send has started, so it can no longer be changed."), status=409)
    quoted = quote(send.customer, request)
    send.messages.all().delete()
    send.send_at = None
    store(send, quoted)


@transaction.atomic
def cancel(send: Send) -> None:
    """Stop whatever has not left, and release its cost. A send that has ended stays as it is."""
    send = _locked(send)
    if send.is_open:
        _stop(send, SendStatus.CANCELLED)


@transaction.atomic
def cancel_scheduled(messages: QuerySet[Message]) -> list[int]:
    """Single messages of sends that have not started. Returns the ids of those that it cancelled."""
    waiting = messages.filter(status=MessageStatus.SCHEDULED)
    sends = list(
        Send.unscoped.filter(id__in=waiting.values("send"))
        .order_by("id")
        .select_for_update(no_key=True)
        .values_list("id", flat=True)
    )
    ids, moves = list(waiting.values_list("id", flat=True)), Moves()
    moves.dropped(ids, queue.STOPPED[SendStatus.CANCELLED])
    Send.unscoped.filter(id__in=sends).update(request=None)  # What is left can no longer be edited as a whole.
    Send.unscoped.filter(id__in=sends).exclude(messages__status=MessageStatus.SCHEDULED).update(
        status=SendStatus.CANCELLED, hold=""
    )
    moves.book()
    return ids


@transaction.atomic
def block(send: Send) -> None:
    send = _still_open(send)
    _stop(send, SendStatus.BLOCKED)
    notify(send.customer, Permission.SEND, "send_blocked", {"send": send}, f"send-blocked:{send.id}")


def _stop(send: Send, status: SendStatus) -> None:
    Send.unscoped.filter(id=send.id).update(status=status, hold="", request=None)
    if send.started_at:
        waiting = [id for ids in queue.withdraw(send).values() for id in ids]
    else:
        waiting = list(send.messages.values_list("id", flat=True))
    moves = Moves()
    moves.dropped(waiting, queue.STOPPED[status])
    moves.book()


def _still_open(send: Send) -> Send:
    send = _locked(send)
    if not send.is_open:
        raise Refusal("send_finished", _("This send has ended."), status=409)
    return send


def _locked(send: Send) -> Send:
    return Send.unscoped.select_for_update(no_key=True).get(id=send.id)
