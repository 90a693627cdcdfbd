"""Finding a customer's messages, for the panel and the API."""

from datetime import date, datetime, time

from django.db.models import QuerySet
from django.utils import timezone

from accounts.models import Customer
from messaging.sends.models import Message
from messaging.text import phones


def find_messages(
    customer: Customer,
    send: int | None = None,
    status: str = "",
    to: str = "",
    since: date | None = None,
    until: date | None = None,
) -> QuerySet[Message]:
    """`to` is a whole number in any spelling, or some of its digits."""
    messages = Message.objects.of(customer).prefetch_related("charge")
    if send is not None:
        messages = messages.filter(send=send)
    if status:
        messages = messages.filter(status=status)
    if since:
        messages = messages.filter(created_at__gte=timezone.make_aware(datetime.combine(since, time.min)))
    if until:
        messages = messages.filter(created_at__lte=timezone.make_aware(datetime.combine(until, time.max)))
    if to:
        try:
            messages = messages.filter(phone=phones.parse(to).e164)
        except phones.BadNumber:
            messages = messages.filter(phone__contains="".join(filter(str.isdecimal, to)) or to)
    return messages
