"""What happens to a send after it is accepted: starting when due, holding, resuming and cancelling."""

from collections import Counter
from datetime import timedelta

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.mail import notify
from accounts.roles import Permission
from billing.contracts.rules import check_may_send, contract_of
from billing.ledger.postings import Reservation
from billing.offers.directions import Direction
from billing.offers.rating import MessagePrice
from messaging.dispatch import queue
from messaging.senders.rules import approved_name
from messaging.sends.content import goes_express
from messaging.sends.models import MessageStatus, Send, SendStatus
from messaging.sends.reasons import Reason
from messaging.sends.statuses import Moves, Outcome
from messaging.text.kinds import SERVICES
from panel import sql
from panel.errors import Refusal

LONG_OVERDUE = timedelta(hours=6)


@transaction.atomic
def start_if_due(send_id: int) -> None:
    """A send that cannot start is held, and the customer is told."""
    now = timezone.now()
    due = Send.unscoped.filter(id=send_id, status=SendStatus.SCHEDULED, send_at__lte=now)
    send = due.select_for_update(no_key=True, skip_locked=True).first()
    if send is None or send.send_at is None:
        return
    if now - send.send_at > LONG_OVERDUE:
        send.hold = Send.Hold.OVERDUE
    else:
        try:
            _start(send)
            return
        except Refusal as refusal:
            send.hold = Send.Hold.FUNDS if refusal.status == 402 else Send.Hold.REFUSED
    send.status = SendStatus.HELD
    send.save(update_fields=["status", "hold"])
    notify(send.customer, Permission.SEND, "send_held", {"send": send}, f"send-held:{send.id}")


@transaction.atomic
def _start(send: Send) -> None:
    """Price a scheduled send as of now, reserve its cost and queue it."""
    contract = check_may_send(contract_of(send.customer_id))
    tariff = contract.tariff()
    if send.sender:
        approved_name(send.customer_id, send.sender)
    if send.express:
        goes_express(send.type, send.sender, send.accepted, tariff.terms)
    groups: list[tuple[Direction, MessagePrice, list[int]]] = []
    counts: Counter[MessagePrice] = Counter()
    moves = Moves()
    for country, network, line, parts, ids in sql.rows(
        """SELECT country, network, line, parts, array_agg(id ORDER BY id) FROM sends_message
           WHERE send_id = %s AND status = 'scheduled' GROUP BY 1, 2, 3, 4""",
        [send.id],
    ):
        direction = Direction(country, network, line)
        if price := tariff.price(SERVICES[send.type], direction, parts, send.express):
            groups.append((direction, price, ids))
            counts[price] += len(ids)
        else:
            moves.dropped(ids, Outcome(MessageStatus.FAILED, Reason.NOT_PRICED))
    reservation = Reservation(contract, tariff.terms, send.id, counts)
    for direction, price, ids in groups:
        sql.rows(
            "UPDATE sends_message SET status = 'queued', charge_id = %s WHERE id = ANY(%s::bigint[])",
            [reservation.charge_ids[price], sql.id_array(ids)],
        )
        queue.enqueue(send, {direction: ids})
    Send.unscoped.filter(id=send.id).update(status=SendStatus.SENDING, hold="", started_at=timezone.now())
    moves.may_finish([send.id])
    moves.book()
    reservation.post()


@transaction.atomic
def hold(send: Send) -> None:
    """For staff. What a dispatch worker has already taken still leaves."""
    Send.unscoped.filter(id=_still_open(send).id).update(status=SendStatus.HELD, hold=Send.Hold.STAFF)


@transaction.atomic
def resume(send: Send, by_staff: bool = False) -> None:
    queue.unpark(send)  # Before the send is locked: workers lock batches first, too.
    send = _locked(send)
    if not (send.status == SendStatus.HELD and (by_staff or send.awaits_customer)):
        raise Refusal("send_not_held", _("This send is not waiting to be resumed."), status=409)
    if send.started_at:
        Send.unscoped.filter(id=send.id).update(status=SendStatus.SENDING, hold="")
    elif send.send_at and send.send_at > timezone.now():
        Send.unscoped.filter(id=send.id).update(status=SendStatus.SCHEDULED, hold="")
    else:
        _start(send)


@transaction.atomic
def cancel(send: Send) -> None:
    """Stop whatever has not left, and release its cost. A send that has ended stays as it is."""
    send = _locked(send)
    if send.is_open:
        _stop(send, SendStatus.CANCELLED)


@transaction.atomic
def block(send: Send) -> None:
    send = _still_open(send)
    _stop(send, SendStatus.BLOCKED)
    notify(send.customer, Permission.SEND, "send_blocked", {"send": send}, f"send-blocked:{send.id}")


def _stop(send: Send, status: SendStatus) -> None:
    Send.unscoped.filter(id=send.id).update(status=status, hold="")
    waiting = queue.withdraw(send) if send.started_at else list(send.messages.values_list("id", flat=True))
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
