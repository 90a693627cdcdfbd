"""Starting a scheduled send."""

from collections import Counter
from datetime import timedelta

from django.db import transaction
from django.utils import timezone

from accounts.mail import notify
from accounts.roles import Permission
from billing.contracts.rules import check_may_send, contract_of
from billing.offers.directions import Direction
from billing.offers.rating import MessagePrice
from billing.packages.allocation import Demand
from billing.packages.funds import Reservation
from messaging.dispatch import queue
from messaging.senders.rules import approved_name
from messaging.sends.accepting import store
from messaging.sends.content import SendRequest, goes_express
from messaging.sends.models import MessageStatus, Send, SendStatus
from messaging.sends.quotas import count_against_limit
from messaging.sends.quotes import quote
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
            start(send)
            return
        except Refusal as refusal:
            send.refresh_from_db()
            send.hold = Send.Hold.FUNDS if refusal.status == 402 else Send.Hold.REFUSED
            if refusal.code == "no_recipients":
                send.hold = Send.Hold.EMPTY
    send.status = SendStatus.HELD
    send.save(update_fields=["status", "hold"])
    notify(send.customer, Permission.SEND, "send_held", {"send": send}, f"send-held:{send.id}")


@transaction.atomic
def start(send: Send) -> None:
    """Price a scheduled send as of now, reserve its cost and queue it."""
    if send.messages.exists():
        _queue_stored_messages(send)
    else:
        store(send, quote(send.customer, SendRequest(**send.request or {})))


def _queue_stored_messages(send: Send) -> None:
    contract = check_may_send(contract_of(send.customer_id))
    tariff = contract.tariff()
    if send.sender:
        approved_name(send.customer_id, send.sender)
    if send.express:
        goes_express(send.type, send.sender, send.accepted, tariff.terms)
    groups: list[tuple[Direction, MessagePrice, list[int]]] = []
    demands: Counter[Demand] = Counter()
    moves = Moves()
    for country, network, line, parts, ids in sql.rows(
        """SELECT country, network, line, parts, array_agg(id ORDER BY id) FROM sends_message
           WHERE send_id = %s AND status = 'scheduled' GROUP BY 1, 2, 3, 4""",
        [send.id],
    ):
        direction = Direction(country, network, line)
        if price := tariff.price(SERVICES[send.type], direction, parts, send.express):
            groups.append((direction, price, ids))
            demands[direction, price] += len(ids)
        else:
            moves.dropped(ids, Outcome(MessageStatus.FAILED, Reason.NOT_PRICED))
    moves.book()
    reservation = Reservation(contract, tariff.terms, send.id, demands)
    count_against_limit(send, demands.total())
    for direction, price, ids in groups:
        queue.enqueue(send, direction, ids)
        for charge_id, count in reservation.assign((direction, price), len(ids)):
            statement = "UPDATE sends_message SET status = 'queued', charge_id = %s WHERE id = ANY(%s::bigint[])"
            sql.rows(statement, [charge_id, sql.id_array(ids[:count])])
            del ids[:count]
    status = SendStatus.SENDING if groups else SendStatus.DONE
    Send.unscoped.filter(id=send.id).update(status=status, hold="", started_at=timezone.now(), request=None)
