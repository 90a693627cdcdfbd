"""The template tag for the notice of outages on customers' pages."""

from collections.abc import Iterable
from datetime import timedelta

from django import template
from django.utils import timezone

from accounts.models import Customer
from billing.claims.models import Outage

register = template.Library()


@register.simple_tag
def current_outages(customer: Customer | None) -> Iterable[Outage]:
    """The outages that are under way, and those planned for the coming week."""
    if customer is None:
        return ()
    now = timezone.now()
    return Outage.affecting(customer).exclude(ends_at__lt=now).filter(starts_at__lt=now + timedelta(days=7))
