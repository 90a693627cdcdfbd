"""Storing inbound messages, and joining the parts of long ones in any order."""

import itertools
import re
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.db.models import Exists, OuterRef, Q
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.models import Customer
from messaging.carriers.base import Enclosure, Inbound
from messaging.carriers.models import Link, Part
from messaging.carriers.smpp.incoming import international
from messaging.files.library import keep_received
from messaging.inbox.models import Fragment, InboundMessage, Rental
from messaging.inbox.reactions import is_stop
from messaging.inbox.rentals import keyword_of
from messaging.optouts.models import OptOut
from messaging.optouts.rules import opt_out
from messaging.sends.models import Message
from messaging.text import wire
from messaging.text.kinds import SMS, MessageType
from panel import sql
from panel.errors import Refusal

WAIT_FOR_PARTS = timedelta(minutes=30)


def receive(link: Link, arrived: Sequence[Inbound]) -> None:
    """Store what a link has delivered. A part of a long message waits for the rest. Call it in a transaction."""
    if any(inbound.position for inbound in arrived):
        sql.lock("fragments")
    for inbound in arrived:
        addresses = {"source": inbound.source, "destination": inbound.destination}
        if inbound.position is None:
            _store(
                InboundMessage(
                    link=link, text=wire.decode(inbound.payload, inbound.coding), subject=inbound.subject, **addresses
                ),
                inbound.files,
            )
            continue
        whole = addresses | {"reference": inbound.position.reference, "total": inbound.position.total}
        content = {"link": link, "coding": inbound.coding, "payload": inbound.payload}
        Fragment.objects.get_or_create(**whole, number=inbound.position.number, defaults=content)
        if Fragment.objects.filter(**whole).count() == inbound.position.total:
            _join(whole)


@transaction.atomic
def join_overdue() -> None:
    """Store the long messages whose missing parts are overdue. Part of a message is better than none."""
    sql.lock("fragments")
    overdue = Fragment.objects.filter(received_at__lt=timezone.now() - WAIT_FOR_PARTS)
    for whole in overdue.values("source", "destination", "reference", "total").distinct():
        _join(dict(whole))


def _join(whole: dict[str, Any]) -> None:
    """Store one message from its fragments, marking any gaps, and delete them. `whole` is their common key."""
    fragments = {fragment.number: fragment for fragment in Fragment.objects.filter(**whole)}
    in_order = (fragments.get(number) for number in range(1, whole["total"] + 1))
    # Octets are joined before they are decoded, because a phone may cut an emoji in half.
    text = "".join(
        "[…]" if coding is None else wire.decode(b"".join(fragment.payload for fragment in run if fragment), coding)
        for coding, run in itertools.groupby(in_order, lambda fragment: fragment.coding if fragment else None)
    )
    link = next(iter(fragments.values())).link
    is_complete = len(fragments) == whole["total"]
    _store(
        InboundMessage(
            link=link, source=whole["source"], destination=whole["destination"], text=text, is_complete=is_complete
        )
    )
    Fragment.objects.filter(**whole).delete()


@transaction.atomic
def simulate(customer: Customer, source: str, destination: str, text: str) -> None:
    """Store a message as if a phone had sent it. Refuse one that would not reach this very customer."""
    link = Link.objects.get(origin=Link.Origin.SIMULATOR)
    destination = international(re.sub(r"[\s-]", "", destination))
    message = InboundMessage(link=link, source=source, destination=destination, text=text)
    _assign_customer(message)
    if message.customer_id != customer.id:
        raise Refusal(
            "not_for_you",
            _("This would not reach you: it is no reply to your message, and not for your number or keyword."),
        )
    _store(message)


def _assign_customer(message: InboundMessage) -> None:
    """Set the customer that a message is for.

    It belongs to whoever rents the number or the keyword, or else last wrote to that phone from that number.
    """
    is_real = not (message.link and message.link.origin == Link.Origin.SIMULATOR)
    real_only = Q(customer__is_demo=False) if is_real else Q()
    rentals = Rental.unscoped.filter(real_only, number__number=message.destination, is_active=True)
    message.rental = rentals.filter(keyword__in=["", keyword_of(message.text or message.subject)]).first()
    if message.rental:
        message.customer_id = message.rental.customer_id
        return
    written = Message.unscoped.filter(real_only, phone=message.source).exclude(sent_at=None)
    if message.link and message.link.protocol == Link.Protocol.SMSAPI:  # It sends Eco from numbers of its own.
        written = written.filter(
            Exists(Part.objects.filter(message_id=OuterRef("id"), link=message.link)), send__type=MessageType.ECO
        )
    else:
        written = written.filter(source=message.destination, send__type__in=SMS)
    latest = written.order_by("-sent_at").values_list("id", "customer").first()
    message.reply_to, message.customer_id = latest or (None, None)


def _store(message: InboundMessage, files: Sequence[Enclosure] = ()) -> None:
    """Save a message with its files, update its conversation, and opt its sender out if it says STOP."""
    _assign_customer(message)
    customer_id = message.customer_id
    message.is_handled = customer_id is None
    if customer_id:
        message.files = [keep_received(customer_id, file.name, file.content_type, file.content) for file in files]
    message.save()
    if customer_id is None:
        return
    sql.rows(
        """INSERT INTO inbox_conversation AS old (customer_id, phone, last_id, unread) VALUES (%s, %s, %s, 1)
           ON CONFLICT (customer_id, phone) DO UPDATE SET last_id = excluded.last_id, unread = old.unread + 1""",
        [customer_id, message.source, message.id],
    )
    if is_stop(message):
        opt_out(customer_id, [message.source], OptOut.Source.REPLY)
