"""Storing inbound messages, and joining the parts of long ones in any order."""

import itertools
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.utils import timezone

from messaging.carriers.base import Inbound
from messaging.inbox.models import Fragment, InboundMessage
from messaging.optouts.models import OptOut
from messaging.optouts.rules import asks_to_stop, opt_out
from messaging.sends.models import Message
from messaging.text import wire
from panel import sql

WAIT_FOR_PARTS = timedelta(minutes=30)


def receive(link_id: int, arrived: Sequence[Inbound]) -> None:
    """Must run in a transaction."""
    if any(each.position for each in arrived):
        sql.lock("fragments")
    for each in arrived:
        ends = {"source": each.source, "destination": each.destination}
        if each.position is None:
            _store(link_id=link_id, text=wire.decode(each.payload, each.coding), **ends)
            continue
        whole = ends | {"reference": each.position.reference, "total": each.position.total}
        content = {"link_id": link_id, "coding": each.coding, "payload": each.payload}
        Fragment.objects.get_or_create(**whole, number=each.position.number, defaults=content)
        if Fragment.objects.filter(**whole).count() == each.position.total:
            _join(whole)


@transaction.atomic
def join_overdue() -> None:
    """Part of a message is better than none."""
    sql.lock("fragments")
    overdue = Fragment.objects.filter(received_at__lt=timezone.now() - WAIT_FOR_PARTS)
    for whole in overdue.values("source", "destination", "reference", "total").distinct():
        _join(dict(whole))


def _join(whole: dict[str, Any]) -> None:
    fragments = {each.number: each for each in Fragment.objects.filter(**whole)}
    in_order = (fragments.get(number) for number in range(1, whole["total"] + 1))
    # Octets are joined before they are decoded, because a phone may cut an emoji in half.
    text = "".join(
        "[…]" if coding is None else wire.decode(b"".join(each.payload for each in run if each), coding)
        for coding, run in itertools.groupby(in_order, lambda each: each.coding if each else None)
    )
    _store(
        link_id=next(iter(fragments.values())).link_id,
        source=whole["source"],
        destination=whole["destination"],
        text=text,
        is_complete=len(fragments) == whole["total"],
    )
    Fragment.objects.filter(**whole).delete()


def _store(**fields: Any) -> None:
    """A reply belongs to the customer who last wrote to that phone from that number."""
    message = InboundMessage(**fields)
    written = Message.unscoped.filter(phone=message.source, source=message.destination).exclude(sent_at=None)
    message.customer_id = written.order_by("-sent_at").values_list("customer", flat=True).first()
    message.save()
    if message.customer_id and asks_to_stop(message.text):
        opt_out(message.customer_id, [message.source], OptOut.Source.REPLY)
