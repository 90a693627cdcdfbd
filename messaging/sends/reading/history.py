"""Finding a customer's messages, for the panel and the API."""

from datetime import date, datetime, time
from typing import Any

from django.db.models import Prefetch, Q, QuerySet
from django.utils import timezone

from accounts.models import Customer
from messaging.sends.models import MESSAGE_TIME, Message, Send
from messaging.sends.queueing.models import Batch
from messaging.text import phones
from messaging.text.outcomes import FAILURES, MessageStatus

ANY_FAILURE = "failures"  # In place of a status, it finds all of `FAILURES`.
SEARCHED_BY_DIGITS = 100_000  # No index finds digits inside a number, so only this many recent messages are searched.


def find_messages(
    customer: Customer,
    send: int | None = None,
    status: str = "",
    to: str = "",
    since: date | None = None,
    until: date | None = None,
) -> QuerySet[Any]:
    """Return a customer's messages that match the filters, each with its `time`.

    `to` is a whole number or some of its digits. `since` and `until` are the first and last day of that time.
    """
    messages = with_times(Message.objects.of(customer)).prefetch_related("charge")
    if send is not None:
        messages = messages.filter(send=send)
    if status == ANY_FAILURE:
        messages = messages.filter(status__in=FAILURES)
    elif status:
        messages = messages.filter(status=status)
    if status == MessageStatus.QUEUED:  # The index by status leaves out the two commonest.
        messages = messages.filter(send__in=set(Batch.objects.of(customer).values_list("send", flat=True)))
    if since or until:
        messages = messages.filter(time__range=day_range(since or date.min, until or date.max))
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
    """Filter rows by their `phone`. `typed` is a whole number in any spelling, an email address, or a part of one."""
    try:
        return rows.filter(phone=phones.parse_address(typed).e164) if typed else rows
    except phones.BadNumber:
        if any(character.isalpha() or character == "@" for character in typed):
            return rows.filter(phone__contains=typed.lower())
        return rows.filter(phone__contains="".join(filter(str.isdecimal, typed)) or typed)


def with_times(messages: QuerySet[Message]) -> QuerySet[Any]:
    """Give each message the `time` under which every list and export shows it."""
    return messages.annotate(time=MESSAGE_TIME)


def with_sends(messages: QuerySet[Message]) -> QuerySet[Message]:
    """Prefetch the messages' sends, without their bulky columns."""
    return messages.prefetch_related(Prefetch("send", Send.unscoped.defer(*Send.BULKY)))
