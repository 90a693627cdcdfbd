"""Forgetting old texts and numbers, in short transactions. Rows stay, so no invoice, report or ledger total changes."""

from datetime import datetime, timedelta
from typing import Any

from django.db import transaction
from django.db.models import Func, QuerySet, TextField, Value
from django.utils import timezone

from accounts.models import Operator
from messaging.carriers.models import Part
from messaging.files.models import MediaFile
from messaging.inbox.models import Conversation, InboundMessage
from messaging.schedules.models import Schedule
from messaging.sends.models import Message, Send, SendStatus
from messaging.sends.steering.holding import open_sends
from messaging.text.outcomes import MessageStatus
from panel import sql
from panel.outbox.models import Mail

SENDS_AT_ONCE = 200


def apply(operator: Operator) -> None:
    """Forget the texts and numbers that are older than the operator's retention periods.

    Numbers take their texts with them, even if those would be kept longer.
    """
    now = timezone.now()
    periods = [days for days in (operator.text_days, operator.traffic_days) if days]
    if periods:
        _forget_texts(now - timedelta(days=min(periods)))
    if operator.traffic_days:
        _forget_numbers(now - timedelta(days=operator.traffic_days))


def _forget_texts(before: datetime) -> None:
    def forget(sends: QuerySet[Send]) -> None:
        sql.in_batches(
            Message.unscoped.filter(send__in=sends).exclude(own_text=None),
            lambda messages: messages.update(own_text=None),
        )
        with transaction.atomic():
            files = {file_id for ids in sends.values_list("files", flat=True) for file_id in ids}
            sends.update(kept=Send.Kept.NUMBERS, **NO_CONTENT)
            _drop_unused(files)

    sql.in_batches(_ended(before).filter(kept=Send.Kept.ALL), forget, SENDS_AT_ONCE)
    received = InboundMessage.objects.filter(received_at__lt=before).exclude(text="", subject="", files=[])
    sql.in_batches(received, forget_received_content)


def _forget_numbers(before: datetime) -> None:
    def forget(sends: QuerySet[Send]) -> None:
        sql.in_batches(Message.unscoped.filter(send__in=sends).exclude(phone=""), anonymise)
        sends.update(kept=Send.Kept.TOTALS, rejected=[], request=None, request_digest="")

    sql.in_batches(_ended(before).filter(kept=Send.Kept.NUMBERS), forget, SENDS_AT_ONCE)
    sql.in_batches(InboundMessage.objects.filter(received_at__lt=before).exclude(source=""), anonymise_received)


NO_CONTENT: dict[str, Any] = {"text": "", "subject": "", "wap_url": "", "files": []}


def _ended(before: datetime) -> QuerySet[Send]:
    old = Send.unscoped.filter(created_at__lt=before).exclude(started_at__gte=before)
    return old.filter(status__in=[SendStatus.DONE, SendStatus.CANCELLED, SendStatus.BLOCKED])


def _drop_unused(ids: set[int]) -> None:
    """A file stays while it is in its library, or while a send or a schedule names it."""
    for file in MediaFile.unscoped.filter(id__in=ids, is_listed=False).defer("content"):
        in_sends = Send.objects.of(file.customer_id).filter(files__contains=[file.id])
        if not (
            in_sends.exists()
            or Schedule.objects.of(file.customer_id).filter(request__files__contains=[file.id]).exists()
        ):
            file.delete()


@transaction.atomic
def anonymise(messages: QuerySet[Message]) -> None:
    """Erase messages' numbers, own texts and references, and the carrier's ids for them.

    A part that still awaits its receipt stays, so that its message gets a final status.
    """
    Part.objects.filter(message_id__in=messages.exclude(status=MessageStatus.SENT).values("id")).delete()
    messages.update(phone="", own_text=None, reference=None)


@transaction.atomic
def forget_received_content(received: QuerySet[InboundMessage]) -> None:
    """Erase inbound messages' texts and files.

    A received file that a send has yet to forward stays, until that send's own content is forgotten.
    """
    ids = [file_id for ids in received.values_list("files", flat=True) for file_id in ids]
    for file in MediaFile.unscoped.filter(id__in=ids).defer("content"):
        is_needed = open_sends(file.customer_id).filter(files__contains=[file.id]).exists()
        if not (is_needed or Schedule.objects.of(file.customer_id).filter(request__files__contains=[file.id]).exists()):
            file.delete()
    received.update(text="", subject="", files=[])


@transaction.atomic
def anonymise_received(received: QuerySet[InboundMessage]) -> None:
    """Erase who sent some inbound messages, wherever that was copied to."""
    ids = [str(message_id) for message_id in received.values_list("id", flat=True)]
    # A forwarded message's email has the number in its subject, and an automatic answer's key has it too.
    inbound_id = Func("key", Value(":"), Value(2), function="split_part", output_field=TextField())
    forwards = Mail.objects.alias(inbound_id=inbound_id).filter(key__startswith="inbound:", inbound_id__in=ids)
    forwards.update(subject="")
    for customer, source in received.exclude(customer=None).values_list("customer", "source").distinct():
        Send.objects.of(customer).exclude(idempotency_key="").filter(
            idempotency_key__startswith=f"autoreply:{source}:"
        ).update(idempotency_key="")
    Conversation.unscoped.filter(last__in=received).delete()
    received.update(source="", reply_to=None)
