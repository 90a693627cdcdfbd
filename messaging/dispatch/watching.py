"""The state of each link and its queue, and the emails that tell staff when it is bad."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from django.db.models import Count, Func, IntegerField, Max, Min, Q, Sum
from django.db.models.functions import Now
from django.urls import reverse
from django.utils import timezone
from django.utils.text import format_lazy
from django.utils.translation import gettext_lazy as _

from accounts.mail import notify_staff
from billing.contracts.rules import is_able_to_send
from messaging.carriers.models import Link
from messaging.carriers.routing import Lane, RouteTable
from messaging.sends.models import SendStatus
from messaging.sends.queueing.models import Batch
from messaging.sends.queueing.queue import PATIENCE

DOWN_AFTER = timedelta(minutes=2)
STUCK_AFTER = timedelta(minutes=10)


@dataclass
class LinkState:
    """How one link is doing: its binds, and the messages that wait for it."""

    link: Link
    binds_up: int
    last_up_at: datetime | None
    last_worked_at: datetime | None
    has_failed: bool
    messages: int = 0
    waiting_since: datetime | None = None


def link_states() -> list[LinkState]:
    """Return the state of each enabled link.

    Messages count only if nothing on the customer's side holds them.
    """
    links = Link.objects.filter(is_enabled=True).annotate(
        up=Count("slots", filter=Q(slots__is_up=True, slots__leased_until__gt=Now())),
        up_at=Max("slots__last_up_at"),
        worked_at=Max("slots__last_worked_at"),
        error=Max("slots__error"),
    )
    states = {link.id: LinkState(link, link.up, link.up_at, link.worked_at, bool(link.error)) for link in links}
    due = Batch.unscoped.filter(expires_at__lte=timezone.now() + PATIENCE, send__status=SendStatus.SENDING)
    size = Func("message_ids", function="cardinality", output_field=IntegerField())
    routes = RouteTable.load()
    queues = due.values_list("customer", "lane").annotate(messages=Sum(size), expiry=Min("expires_at"))
    for customer_id, lane, messages, expiry in queues:
        state = states.get(routes.link_for(Lane.parse(lane)) or 0)
        if state and is_able_to_send(customer_id):
            state.messages += messages
            state.waiting_since = min(expiry - PATIENCE, state.waiting_since or expiry)
    return list(states.values())


def warn_staff() -> None:
    """Email staff once each time that a link goes down, and each time that it stops working on its queue."""
    now = timezone.now()
    for state in link_states():
        is_down = now - state.last_up_at > DOWN_AFTER if state.last_up_at else state.has_failed
        if is_down and state.link.routes.filter(is_enabled=True).exists():
            _warn(_("The link “{}” is down"), state.link, f"down:{state.last_up_at}")
        elif (
            state.waiting_since
            and now - max(state.waiting_since, state.last_worked_at or state.waiting_since) > STUCK_AFTER
        ):
            _warn(_("Messages are stuck in the queue of the link “{}”"), state.link, f"stuck:{state.last_worked_at}")


def _warn(title: Any, link: Link, key: str) -> None:
    context = {"title": format_lazy(title, link), "path": reverse("admin:carriers_link_change", args=[link.id])}
    notify_staff("carriers.change_link", "for_staff", context, f"staff:link:{link.id}:{key}")
