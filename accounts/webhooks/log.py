"""What the customer's log shows of a delivery: its request, and how the latest attempt ended."""

from collections import Counter
from dataclasses import dataclass

from django.db.models import TextChoices
from django.utils.translation import gettext_lazy as _

from accounts.webhooks.models import Delivery, Topic
from accounts.webhooks.styles import STYLES, Call
from panel import outbound

DELIVERIES_ON_A_PAGE = 10  # Each is shown whole, and may have 500 events.


class Fault(TextChoices):
    """Why an attempt failed, where that is not an `outbound.Cause`."""

    STATUS = "status", _("Your server did not accept the request. We expect a status from 200 to 299.")
    NOT_CONFIRMED = "not_confirmed", _("Your server's answer did not start with “OK”.")
    OURS = "ours", _("We could not prepare the request. The fault is on our side.")


@dataclass
class Entry:
    """One delivery, ready to be shown."""

    delivery: Delivery
    call: Call | None

    @property
    def body(self) -> str:
        """The request's body as text."""
        return self.call.body.decode(errors="replace") if self.call else ""

    @property
    def topics(self) -> list[tuple[str, int]]:
        """The names of its events' topics, each with a count."""
        counts = Counter(event["type"] for event in self.delivery.events)
        return [(str(Topic(topic).label), count) for topic, count in counts.items()]

    @property
    def outcome(self) -> str:
        """How the latest attempt ended, in the reader's language."""
        cause, result = self.delivery.cause, self.delivery.result
        if cause in outbound.Cause.values:
            return str(outbound.Cause(cause).label)
        if cause == Fault.OURS:
            return str(Fault.OURS.label)
        return f"{result}. {Fault(cause).label}" if cause else result


def entry_of(delivery: Delivery) -> Entry:
    """Build a delivery's request again, with the function that sends it.

    No copy of a body is stored, so erasing a person from the events erases them from the log too.
    """
    try:
        return Entry(delivery, STYLES[delivery.endpoint.style].call(delivery))
    except LookupError:  # Its events do not fit its style, so it cannot be sent either.
        return Entry(delivery, None)
