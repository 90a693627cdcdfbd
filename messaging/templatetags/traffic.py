from collections.abc import Iterable
from datetime import timedelta
from typing import Any

from django import template
from django.db.models import Sum
from django.utils import timezone

from accounts.models import Customer
from billing.claims.models import Outage
from billing.contracts.rules import check_may_send, contract_of
from messaging.carriers import routing
from messaging.files import library
from messaging.files.models import MediaFile
from messaging.inbox.models import Conversation
from messaging.text import phones
from messaging.text.kinds import MessageType
from panel.errors import Refusal

register = template.Library()
register.filter("phone", phones.readable)

_COLOURS = {
    "green": ("delivered", "done", "approved", "paid", "active", "booked", "upheld"),
    "blue": ("sent", "queued", "sending", "running", "pending", "open", "appealed"),
    "red": ("undelivered", "expired", "failed", "blocked", "overdue", "rejected", "restricted", "suspended"),
    "yellow": ("held", "paused", "draft", "unpaid", "awaiting_payment", "unknown", "proof_needed"),
    "purple": ("scheduled", "recurring"),
}


@register.filter
def colour(status: str) -> str:
    return next((name for name, statuses in _COLOURS.items() if status in statuses), "secondary")


@register.filter
def placeholder(key: str) -> str:
    return "{{" + key + "}}"


@register.simple_tag
def is_simulated(customer: Customer | None) -> bool:
    return bool(customer and routing.is_simulated(customer))


@register.simple_tag
def sending_obstacle(customer: Customer | None) -> str:
    try:
        if customer:
            check_may_send(contract_of(customer))
    except Refusal as refusal:
        return str(refusal)
    return ""


@register.simple_tag
def current_outages(customer: Customer | None) -> Iterable[Outage]:
    """Those under way, and those of the coming week."""
    now = timezone.now()
    return (
        Outage.affecting(customer).exclude(ends_at__lt=now).filter(starts_at__lt=now + timedelta(days=7))
        if customer
        else ()
    )


@register.simple_tag
def unread_messages(customer: Customer) -> int:
    return Conversation.objects.of(customer).filter(unread__gt=0).aggregate(total=Sum("unread", default=0))["total"]


@register.filter
def files_of(carrier: Any, customer: Customer) -> Iterable[MediaFile]:
    """Of a send, a request or a received message."""
    ids = getattr(carrier, "files", None)
    return library.files_of(customer).filter(id__in=ids).order_by("id") if ids else ()


@register.filter
def type_label(message_type: str) -> object:
    return dict(MessageType.choices).get(message_type, "")
