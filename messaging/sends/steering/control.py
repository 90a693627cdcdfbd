"""What people can do to a send after it is accepted."""

import contextlib
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from accounts.mail import notify
from accounts.models import ApiToken, Customer, User
from accounts.roles import Permission
from messaging.sends.admitting.content import SendRequest
from messaging.sends.admitting.needs import naming_what_is_gone
from messaging.sends.admitting.orders import Order
from messaging.sends.admitting.standing import AUTHOR_HOLDS, Basis, check_standing, hold_for
from messaging.sends.models import PARKED, Message, Send, SendStatus
from messaging.sends.queueing import pacing, queue
from messaging.sends.queueing.statuses import Moves
from messaging.sends.steering.editing import edited, with_changes
from messaging.sends.steering.starting import start_as_read
from messaging.sends.steering.stopping import stop
from messaging.sends.writing.accepting import place
from messaging.sends.writing.approval import SendChanged, current_version
from messaging.sends.writing.quotas import Quotas
from messaging.text.outcomes import MessageStatus
from panel import sql
from panel.errors import Refusal

MAX_SPREAD_MINUTES = 7 * 24 * 60


@transaction.atomic
def hold(send: Send) -> None:
    """Hold a send for review. Only staff can resume it."""
    _lock_open_send(send)
    Send.unscoped.filter(id=send.id).update(status=SendStatus.HELD, hold=Send.Hold.STAFF)


@transaction.atomic
def pause(send: Send) -> None:
    """Stop a running send until it is resumed. Its cost stays reserved."""
    if _lock_open_send(send).status not in (SendStatus.SENDING, SendStatus.PAUSED):
        raise Refusal("send_not_running", _("Only a send that is under way can be paused."), status=409)
    Send.unscoped.filter(id=send.id).update(status=SendStatus.PAUSED)


def resume(send: Send, by_staff: bool = False, *, user: User | None = None, token: ApiToken | None = None) -> None:
    """Let a paused or held send go on. If its author may no longer send, `user` or `token` takes it over."""

    def resume_as_read(send: Send) -> None:
        if not (send.status in PARKED and (by_staff or send.awaits_customer)):
            raise Refusal("send_not_held", _("This send is not waiting to be resumed."), status=409)
        other_hold = hold_for(Basis.of(send))
        if other_hold and send.hold == Send.Hold.STAFF:  # Staff lift their own hold, and the customer sees to the rest.
            _update_if_unchanged(send, hold=other_hold)
            return
        has_lost_author = other_hold in AUTHOR_HOLDS or (send.hold == Send.Hold.USER and send.user is None)
        is_taken_over = has_lost_author and bool(user or token)
        if is_taken_over:
            send.user = user
            send.token = token
        check_standing(Basis.of(send))
        author = {"user": send.user, "token": send.token}
        if send.started_at:
            with transaction.atomic():
                if is_taken_over:
                    _count_against_new_author(send)
                pacing.reschedule(send.id)
                _update_if_unchanged(send, status=SendStatus.SENDING, hold="", **author)
        elif send.is_for_later:
            _update_if_unchanged(send, status=SendStatus.SCHEDULED, hold="", **author)
        else:
            with naming_what_is_gone(send.customer, SendRequest(**send.request or {})):
                start_as_read(send)

    _on_current_version(send, resume_as_read)


def held_for_customer(customer: Customer) -> QuerySet[Send]:
    """The held sends that the customer may resume, oldest first, without their contents."""
    held = Send.objects.of(customer).filter(status=SendStatus.HELD).exclude(hold=Send.Hold.STAFF)
    return held.only("id").order_by("id")


def change(
    send: Send,
    request: SendRequest | Mapping[str, Any],
    *,
    user: User | None = None,
    token: ApiToken | None = None,
    confirmed_cost: Decimal | None = None,
) -> None:
    """Replace a send that has not started, or given a mapping, only those fields of its request.

    Without a time ahead, it starts now. Its editor becomes its author.
    """

    def change_as_read(send: Send) -> None:
        check_editable(send)
        wanted = edited(send, request) if isinstance(request, SendRequest) else with_changes(send, request)
        send.send_at = None
        author = (user, token) if user or token else (send.user, send.token)
        place(
            Order(
                send.customer,
                wanted,
                *author,
                confirmed_cost=confirmed_cost,
                replaces=send,
                wants_ids=wanted.resolve_now,
            )
        )

    _on_current_version(send, change_as_read)


def check_editable(send: Send) -> None:
    """Raise a Refusal that says why a send can no longer be changed, unless it can."""
    if send.is_editable:
        return
    if send.status == SendStatus.CANCELLED:
        message = _("This send has been cancelled, so it can no longer be changed.")
    elif send.status == SendStatus.BLOCKED:
        message = _("The operator blocked the send.")
    elif send.started_at or not send.is_open:
        message = _("This send has started, so it can no longer be changed.")
    elif send.hold == Send.Hold.STAFF:
        message = str(Send.Hold.STAFF.label)
    else:
        message = _("Some of this send's messages have been cancelled, so it can no longer be changed as a whole.")
    raise Refusal("send_started", message, status=409)


@transaction.atomic
def spread(send: Send, minutes: int) -> None:
    """Send what is left evenly over that time, or with 0 at full speed."""
    send = Send.unscoped.defer(*Send.BULKY).get(id=send.id)
    if send.is_open and send.started_at is None:
        raise Refusal("send_not_running", _("This send has not started. Edit it instead."), status=409)
    pacing.spread(send, minutes * 60)
    _lock_open_send(send)


def cancel(send: Send) -> None:
    """Stop whatever has not left, and release its cost. A send that has ended stays as it is."""
    stop(send, SendStatus.CANCELLED, queue.STOPPED[SendStatus.CANCELLED])


@transaction.atomic
def cancel_scheduled(messages: QuerySet[Message]) -> list[int]:
    """Cancel single messages of sends that have not started, and return the ids of those that it cancelled."""
    waiting = messages.filter(status=MessageStatus.SCHEDULED)
    send_ids = list(
        Send.unscoped.filter(id__in=waiting.values("send"))
        .order_by("id")
        .select_for_update(no_key=True)
        .values_list("id", flat=True)
    )
    ids = list(waiting.values_list("id", flat=True))
    moves = Moves()
    moves.dropped(ids, queue.STOPPED[SendStatus.CANCELLED])
    unstarted = Send.unscoped.filter(id__in=send_ids, started_at=None)
    unstarted.update(request=None)  # What is left can no longer be edited as a whole.
    unstarted.exclude(messages__status=MessageStatus.SCHEDULED).update(status=SendStatus.CANCELLED, hold="")
    moves.book()
    return ids


def block(send: Send) -> None:
    """End a send for good, and tell the customer. For staff."""
    if not stop(send, SendStatus.BLOCKED, queue.STOPPED[SendStatus.BLOCKED]):
        raise _already_ended()
    notify(send.customer, Permission.SEND, "send_blocked", {"send": send}, f"send-blocked:{send.id}")


def _on_current_version(send: Send, action: Callable[[Send], None]) -> None:
    """Read a send and act on it, without locking it meanwhile. If somebody else gets there first, do it again."""
    for _attempt in range(2):
        with contextlib.suppress(SendChanged):
            return action(current_version(send.id))
    return action(current_version(send.id))


def _count_against_new_author(send: Send) -> None:
    """Count a send against whoever takes it over, or raise Refusal. Call it in the transaction that saves them."""
    sql.lock("sends", send.customer_id)  # The customer's turn, as the writer takes it.
    quotas = Quotas()
    quotas.take(Basis.of(send), send.accepted)
    quotas.save()


def _update_if_unchanged(send: Send, **fields: object) -> None:
    """Update a send, or raise SendChanged if its state is no longer the one that was read."""
    unchanged = Send.unscoped.filter(id=send.id, status=send.status, hold=send.hold, started_at=send.started_at)
    if not unchanged.update(**fields):
        raise SendChanged


def _lock_open_send(send: Send) -> Send:
    """Lock a send and return it afresh, or raise Refusal if it has ended."""
    send = Send.unscoped.select_for_update(no_key=True).defer(*Send.BULKY).get(id=send.id)
    if not send.is_open:
        raise _already_ended()
    return send


def _already_ended() -> Refusal:
    return Refusal("send_finished", _("This send has ended."), status=409)
