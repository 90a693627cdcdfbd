"""Finding a customer's messages, for the panel and the API."""

from datetime import date, datetime, time
from typing import Any

from django.db.models import Prefetch, Q, QuerySet
from django.utils import timezone

from accounts.models import Customer
from messaging.sends.models import Message, Send
from messaging.sends.queueing.models import Batch
from messaging.text import phones
from messaging.text.outcomes import MessageStatus

SEARCHED_BY_DIGITS = 100_000  # No index finds digits inside a number, so only this many recent messages are searched.


def find_messages(
    customer: Customer,
    send: int | None = None,
    status: str = "",
    to: str = "",
    since: date | None = None,
    until: date | None = None,
) -> QuerySet[Message]:
    """Return a customer's messages that match the filters. `to` is a whole number or some of its digits."""
    messages = Message.objects.of(customer).prefetch_related("charge")
    if send is not None:
        messages = messages.filter(send=send)
    if status:
        messages = messages.filter(status=status)
    if status == MessageStatus.QUEUED:  # The index by status leaves out the two commonest.
        messages = messages.filter(send__in=set(Batch.objects.of(customer).values_list("send", flat=True)))
    if since or until:
        messages = messages.filter(created_at__range=day_range(since or date.min, until or date.max))
    if is_partial(to):
        scope = Message.objects.of(customer).filter(Q() if send is None else Q(send=send))
        oldest = scope.order_by("-id").values_list("id", flat=True)[SEARCHED_BY_DIGITS : SEARCHED_BY_DIGITS + 1].first()
        messages = messages.filter(id__gt=oldest or 0)
    return with_phone(messages, to)


def is_partial(typed: str) -> bool:
    """Whether a search is for some digits of a number, and not for a whole number or address."""
    try:
        return bool(typed) and not phones.parse_address(typed)
    except phones.BadNumber:
        return True


def day_range(since: date, until: date) -> tuple[datetime, datetime]:
    """Return the first moment of `since` and the last of `until`, in the current time zone."""
    start = timezone.make_aware(datetime.combine(since, time.min))
    end = timezone.make_aware(datetime.combine(until, time.max))
    return start, end


def with_phone(rows: QuerySet[Any], typed: str) -> QuerySet[Any]:
    """Filter rows by their `phone`. `typed` is a whole number in any spelling, or some of its digits."""
    try:
        return rows.filter(phone=phones.parse_address(typed).e164) if typed else rows
    except phones.BadNumber:
        return rows.filter(phone__contains="".join(filter(str.isdecimal, typed)) or typed)


def with_sends(messages: QuerySet[Message]) -> QuerySet[Message]:
    """Prefetch the messages' sends, without their bulky columns."""
    return messages.prefetch_related(Prefetch("send", Send.unscoped.defer(*Send.BULKY)))
