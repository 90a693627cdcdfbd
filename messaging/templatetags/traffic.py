from django import template

from accounts.models import Customer
from billing.contracts.rules import check_may_send, contract_of
from messaging.carriers import routing
from messaging.text import phones
from panel.errors import Refusal

register = template.Library()
register.filter("phone", phones.readable)

_COLOURS = {
    "green": ("delivered", "done", "approved", "paid", "active", "booked"),
    "blue": ("sent", "queued", "sending", "running", "pending"),
    "red": ("undelivered", "expired", "failed", "blocked", "overdue", "rejected"),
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
