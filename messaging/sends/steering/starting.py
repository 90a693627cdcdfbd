"""Starting a stored send: it goes through the admission and the writer again, at today's terms."""

from datetime import timedelta

from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone, translation

from accounts.mail import notify
from accounts.roles import Permission
from messaging.sends.admitting.admission import admit
from messaging.sends.admitting.standing import AUTHOR_HOLDS, HOLDS
from messaging.sends.models import Send, SendStatus
from messaging.sends.steering import holding
from messaging.sends.steering.causes import cause_of
from messaging.sends.steering.orders import order_to_start
from messaging.sends.steering.stopping import stop
from messaging.sends.writing import writer
from messaging.sends.writing.approval import SendChanged, current_version
from messaging.text.outcomes import MessageStatus, Outcome, Reason
from panel.errors import Refusal

LONG_OVERDUE = timedelta(hours=6)


def due_sends() -> QuerySet[Send]:
    """Return all customers' scheduled sends whose time has come, earliest first."""
    return Send.unscoped.filter(status=SendStatus.SCHEDULED, send_at__lte=timezone.now()).order_by("send_at", "id")


def start_if_due(send_id: int, patience: float | None = None) -> None:
    """Start a scheduled send whose time has come. One that cannot start is held, and the customer is told."""
    send = current_version(send_id)
    if send.status != SendStatus.SCHEDULED or send.send_at is None or send.send_at > timezone.now():
        return
    if timezone.now() - send.send_at > LONG_OVERDUE:
        _hold(send, Send.Hold.OVERDUE)
        return
    try:
        start_as_read(send, patience)
    except SendChanged:
        return  # If it is still due, it is found again.
    except Refusal as refusal:
        if holding.is_terminated_for_abuse(send.customer_id):
            holding.withhold(send.customer_id, Send.unscoped.filter(id=send.id))
        else:
            _hold(send, _hold_after(refusal))


def start_as_read(send: Send, patience: float | None = None) -> None:
    """Price a send that `current_version` has read, reserve its cost and queue it. Otherwise raise Refusal."""
    order = order_to_start(send)
    try:
        admitted = admit(order)
    except Refusal as refusal:
        if refusal.code != "unknown_file" or not order.keeps_messages:
            raise
        stop(send, SendStatus.DONE, Outcome(MessageStatus.FAILED, Reason.FILE_MISSING))
        return
    (outcome,) = writer.write_group([admitted], patience)
    if isinstance(outcome, Refusal):
        raise outcome


def _hold_after(refusal: Refusal) -> Send.Hold:
    """Choose the hold that explains a refusal to the customer."""
    if refusal.status == 402:
        return Send.Hold.FUNDS
    if refusal.code == "no_recipients":
        return Send.Hold.EMPTY
    hold = HOLDS.get(refusal.code)
    return hold if hold and hold in AUTHOR_HOLDS else Send.Hold.REFUSED


def _hold(send: Send, hold: Send.Hold) -> None:
    """Hold a due send and tell the customer, unless it has been changed meanwhile."""
    send.hold = hold
    causes = {}  # Worded first, because finding the cause may lock the customer's books, which come before sends.
    for language, _name in settings.LANGUAGES:
        with translation.override(language):
            causes[language] = cause_of(send).text
    with transaction.atomic():
        unchanged = Send.unscoped.filter(id=send.id, status=SendStatus.SCHEDULED, send_at=send.send_at)
        if unchanged.update(status=SendStatus.HELD, hold=hold):
            key = f"send-held:{send.id}:{hold}:{send.send_at and send.send_at.timestamp()}"
            context = {"send": send, "cause": lambda: causes[translation.get_language()]}
            notify(send.customer, Permission.SEND, "send_held", context, key)
