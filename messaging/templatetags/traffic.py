from collections.abc import Iterable
from typing import Any

from django import template
from django.db.models import Sum

from accounts.models import Customer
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
