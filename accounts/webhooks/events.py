"""Storing events for the endpoints that want them, and managing those endpoints."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from django.db import transaction
from django.db.models import Q, QuerySet
from django.db.models.functions import Greatest
from django.dispatch import receiver
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts import audit
from accounts.models import Customer, User
from accounts.team import Forwarding, listing_forwardings
from accounts.webhooks import report_endpoints
from accounts.webhooks.models import Delivery, Endpoint, Topic, hold_endpoints
from accounts.webhooks.styles import STYLES
from panel import outbound
from panel.errors import Refusal

MAX_ENDPOINTS = 20


def emit(customer_id: int, topic: Topic, found: Sequence[dict[str, Any]], only: Q | None = None) -> None:
    """Store events for the customer's endpoints that want the topic, or for those that `only` picks."""
    if not found:
        return
    now = timezone.now()
    events = [{"type": topic.value, "timestamp": now.isoformat(), "data": data} for data in found]
    wanted = Q(topics__contains=[topic]) & ~Q(topics=[]) if only is None else only  # As the index has it.
    with transaction.atomic(savepoint=False):
        listening = hold_endpoints(Endpoint.objects.of(customer_id).filter(wanted, is_active=True))
        Delivery.unscoped.bulk_create(
            Delivery(customer_id=customer_id, endpoint_id=endpoint_id, events=events[start : start + batch_size])
            for endpoint_id, batch_size in listening.items()
            for start in range(0, len(events), batch_size)
        )


def endpoints_of(customer: Customer) -> QuerySet[Endpoint]:
    """Find the customer's endpoints that are called. An SMPP account's is read by its bind instead."""
    return Endpoint.objects.of(customer).exclude(url="")


def add_endpoint(
    customer: Customer, url: str, topics: Sequence[str], style: str = "standard", created_by: User | None = None
) -> Endpoint:
    """Create an endpoint. Raise Refusal if its address is not allowed, or the customer has too many."""
    if topics and Endpoint.objects.of(customer).exclude(topics=[]).count() >= MAX_ENDPOINTS:
        raise Refusal("too_many_webhooks", _("You can have at most 20 webhooks."))
    return Endpoint.objects.create(
        customer=customer,
        url=outbound.check_url(url),
        topics=list(topics),
        style=style,
        batch_size=STYLES[style].batch_size,
        created_by=created_by,
    )


@transaction.atomic
def remove_endpoint(request: HttpRequest, endpoint: Endpoint) -> None:
    """Delete an endpoint with its deliveries, and note that in the audit log."""
    audit.record(request, audit.Action.DELETED, endpoint)
    endpoint.delete()


@receiver(listing_forwardings)
def webhooks_as_forwardings(customer: Customer, **_signal: Any) -> list[Forwarding]:
    """List the webhooks whose maker is known."""
    return [
        Forwarding(
            key=f"webhook-{endpoint.id}",
            kind=_("Webhook"),
            address=str(endpoint),
            made_by_id=endpoint.created_by_id,
            page="webhooks",
            remove=partial(remove_endpoint, endpoint=endpoint),
        )
        for endpoint in endpoints_of(customer).exclude(created_by=None).order_by("id")
    ]


def endpoint_for_reports(customer: Customer, url: str, style: str) -> int:
    """The id of the endpoint for an address that a single request names. These do not count against any limit."""
    return report_endpoints.find_or_add(customer, outbound.check_url(url), style)


@transaction.atomic
def replay(delivery: Delivery) -> None:
    """Queue a delivery to be sent again now. It keeps its id, so a receiver that has it already can tell."""
    now = timezone.now()
    Delivery.unscoped.filter(id=delivery.id).update(
        status=Delivery.Status.WAITING, due_at=now, attempts=Greatest("attempts", 1)
    )
