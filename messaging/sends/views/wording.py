"""What the pages ask before a send is steered, and what they say happened afterwards."""

from collections.abc import Mapping
from typing import Any

from django.db.models import QuerySet, Sum
from django.utils.text import Truncator
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from accounts.models import Customer
from messaging.reports.figures import status_counts
from messaging.sends.admitting.content import SendRequest
from messaging.sends.admitting.quotes import Quote, quote
from messaging.sends.models import Send, SendStatus
from messaging.sends.steering.timing import departure_of
from messaging.text.outcomes import MessageStatus
from panel import money
from panel.errors import Refusal

# Pricing reads every recipient, so a question names the cost only up to these sizes.
MAX_SENDS_PRICED = 25
MAX_RECIPIENTS_PRICED = 10_000
_WAITING = (MessageStatus.SCHEDULED, MessageStatus.QUEUED)
_STOPPED = (MessageStatus.CANCELLED, MessageStatus.FAILED)


def before_cancelling(send: Send, counts: Mapping[str, int]) -> str:
    """Ask whether to cancel a send. `counts` are its messages by status."""
    question = _("Cancel “%(text)s” for good? Messages that have yet to leave: %(count)d. You will not pay for those.")
    return question % {"text": Truncator(send.summary).chars(40), "count": _total(counts, _WAITING)}


def before_resuming(customer: Customer, held: QuerySet[Send]) -> str:
    """Ask whether to let some held sends go, naming what they will cost beyond what is reserved."""
    count = held.count()
    question = ngettext("Let %(count)d held send go?", "Let %(count)d held sends go?", count) % {"count": count}
    unstarted = held.filter(started_at=None)
    recipients = unstarted.aggregate(total=Sum("accepted"))["total"]
    if recipients is None:
        return question + " " + _("The cost is reserved already.")
    can_price = count <= MAX_SENDS_PRICED and recipients <= MAX_RECIPIENTS_PRICED
    quotes = _quotes(customer, unstarted) if can_price else []
    if not quotes:
        details = _("New recipients: about %(count)d. Each message costs as in your price list.")
        return question + " " + details % {"count": recipients}
    figures = {
        "count": sum(quoted.accepted for quoted in quotes),
        "cost": money.display_sum(sum((quoted.cost for quoted in quotes), money.ZERO)),
        "units": sum(quoted.allocation.units for quoted in quotes),
    }
    if figures["units"]:
        details = _("New recipients: %(count)d. Package units: %(units)d. Net cost besides those: %(cost)s.")
    else:
        details = _("New recipients: %(count)d. Net cost: %(cost)s.")
    return question + " " + details % figures


def _quotes(customer: Customer, unstarted: QuerySet[Send]) -> list[Quote]:
    """Price each of the sends as it would go now. Return nothing if one of them cannot be priced."""
    requests: list[Any] = list(unstarted.values_list("request", flat=True))
    try:
        return [] if None in requests else [quote(customer, SendRequest(**stored)) for stored in requests]
    except Refusal:
        return []


def after_pausing(send: Send) -> str:
    """Say how far a send had got when it was paused."""
    counts = status_counts(send)
    message = _("The send has been paused. Messages that had left: %(left)d. Waiting: %(waiting)d.")
    return message % {"left": _left(counts), "waiting": _total(counts, _WAITING)}


def after_resuming(send: Send) -> str:
    """Say what resuming did to a send, which has been read afresh."""
    if not send.is_open:
        return _("This send has ended.") + " " + what_became_of(send)
    resumed = _("The send has been resumed.")
    departure = departure_of(send)
    return f"{resumed} {departure}" if departure else resumed


def too_late_for(send: Send) -> str:
    """Say that a send had ended before the user's action reached it, and how."""
    return _("This send has ended already, so nothing has changed.") + " " + what_became_of(send)


def what_became_of(send: Send) -> str:
    """Say how many messages of an ended send left, and whether it was stopped."""
    counts = status_counts(send)
    if send.status == SendStatus.CANCELLED:
        sentences = [_("The send has been cancelled.")]
    elif send.status == SendStatus.BLOCKED:
        sentences = [_("The operator blocked the send.")]
    else:
        sentences = []
    if left := _left(counts):
        sentences.append(_("Messages that had left, and are charged: %(count)d.") % {"count": left})
    if stopped := _total(counts, _STOPPED):
        sentences.append(_("Not sent, at no cost: %(count)d.") % {"count": stopped})
    if waiting := _total(counts, _WAITING):
        message = _("Still being stopped: %(count)d. Any that the carrier has just taken will be charged.")
        sentences.append(message % {"count": waiting})
    return " ".join(sentences)


def _left(counts: Mapping[str, int]) -> int:
    return sum(counts.values()) - _total(counts, (*_WAITING, *_STOPPED))


def _total(counts: Mapping[str, int], statuses: tuple[str, ...]) -> int:
    return sum(counts.get(status, 0) for status in statuses)
