"""Downloading messages as a table."""

from collections.abc import Iterator
from datetime import date

from django.db.models import QuerySet
from django.db.models.functions import Coalesce
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext as _

from accounts import audit
from accounts.models import Customer
from messaging.sends.models import MESSAGE_TIME, Message
from messaging.sends.reading.history import find_messages
from messaging.text.outcomes import MessageStatus, Reason
from panel import money
from panel.tables.export import Cell, download


def messages_of_period(
    customer: Customer, since: date, until: date, type: str, sender: str, network: str
) -> QuerySet[Message]:
    """Return the very messages that the period's report counts: those that have left the queue."""
    found = find_messages(customer, since=since, until=until).exclude(sent_at=None, finished_at=None)
    filters = {"send__type": type, "send__sender": sender, "network": network}
    return found.filter(**{name: value for name, value in filters.items() if value})


def export_messages(
    request: HttpRequest, customer: Customer, messages: QuerySet[Message], kind: str
) -> HttpResponseBase:
    """Answer with the messages as a file of this kind, and log the export."""
    headings = ["ID", _("Send"), _("Recipient"), _("Sender"), _("Text"), _("Network"), _("Parts"), _("Time")]
    headings += [_("Status"), _("Reason"), _("Net cost")]
    labels = {value: str(label) for value, label in MessageStatus.choices}
    reasons = {value: str(label) for value, label in Reason.choices}
    found = (
        messages.prefetch_related(None)
        .order_by("id")
        .values_list(
            *("id", "send", "phone", "source", Coalesce("own_text", "send__text"), "network", "parts"),
            *(MESSAGE_TIME, "status", "reason", "sent_at", "charge__cost"),
        )
    )

    def rows() -> Iterator[list[Cell]]:
        for *cells, status, reason, sent_at, cost in found.iterator(5000):
            is_owed = sent_at is not None or status == MessageStatus.QUEUED  # As in `Message.cost`.
            yield [*cells, labels[status], reasons.get(reason, ""), cost if is_owed else money.ZERO]

    count = messages.count()
    response = download(_("messages"), kind, headings, rows(), count)
    audit.record(request, audit.Action.EXPORTED, f"messages: {count}", customer=customer)
    return response
