"""Finding all that a customer holds on one person, and erasing it."""

import json
import re
from typing import Any

from django.db import transaction
from django.db.models import Func, Q, QuerySet, TextField, Value
from django.db.models.functions import Cast, Coalesce, Lower
from django.http import HttpRequest
from django.utils.translation import gettext as _

from accounts import audit
from accounts.models import Customer
from accounts.webhooks.models import Delivery
from messaging.carriers.simulator.models import PhoneMessage
from messaging.contacts import rules
from messaging.contacts.imports.models import FaultyRow, Import
from messaging.contacts.models import Contact, Member
from messaging.gateways.models import OneTimeCode
from messaging.inbox.models import InboundMessage
from messaging.optouts.models import OptOut
from messaging.optouts.rules import opt_out
from messaging.privacy import retention
from messaging.schedules.models import Schedule
from messaging.sends.admitting.content import SendRequest
from messaging.sends.models import Message, Send, SendStatus, Slice
from messaging.sends.queueing.models import Batch
from messaging.sends.queueing.statuses import Moves
from messaging.sends.steering import control
from messaging.text import phones
from messaging.text.outcomes import MessageStatus, Outcome, Reason
from panel.errors import Refusal


class Person:
    """All that a customer holds on someone, found by a phone number or an email address. A contact ties the two."""

    def __init__(self, customer: Customer, typed: str) -> None:
        try:
            address = phones.parse_address(typed).e164
        except phones.BadNumber as error:
            raise Refusal(error.reason.value, error.reason.label, field="address") from None
        own = Contact.objects.of(customer)
        self.customer = customer
        self.contacts = own.filter(email__iexact=address) if "@" in address else own.filter(phone=address)
        known = {value.lower() for pair in self.contacts.values_list("phone", "email") for value in pair}
        self.addresses = sorted(
            {address} | {value for value in known if value[:1] == "+" or re.fullmatch(phones.EMAIL_PATTERN, value)}
        )
        self.sent = Message.objects.of(customer).filter(phone__in=self.addresses)
        self.received = InboundMessage.objects.filter(customer=customer, source__in=self.addresses)
        self.opt_outs = OptOut.objects.of(customer).filter(phone__in=self.addresses)

    def counts(self) -> dict[str, int]:
        """Count their contacts, messages in each direction and opt-outs."""
        return {name: getattr(self, name).count() for name in ("contacts", "sent", "received", "opt_outs")}

    def details(self) -> dict[str, Any]:
        """Return the data itself, as plain values."""
        contact = ("phone", "first_name", "last_name", "email", "fields", "consent_source", "consent_at", "created_at")
        sent = self.sent.order_by("id").values(
            "phone", "source", "status", "created_at", text=Coalesce("own_text", "send__text")
        )
        return {
            "contacts": list(self.contacts.values(*contact)),
            "groups": list(Member.unscoped.filter(contact__in=self.contacts).values_list("group__name", flat=True)),
            "sent": list(sent),
            "received": list(
                self.received.order_by("id").values("source", "destination", "subject", "text", "received_at")
            ),
            "opt_outs": list(self.opt_outs.values("phone", "source", "created_at")),
        }

    def is_named_by(self, typed: object) -> bool:
        """Whether a number or an address, in any spelling, is one of theirs."""
        try:
            return phones.parse_address(str(typed)).e164 in self.addresses
        except phones.BadNumber:
            return False

    def mentioned_in(self, rows: QuerySet[Any], field: str) -> QuerySet[Any]:
        """Rows whose JSON may name the person, in any spelling of a number."""
        text = Lower(Cast(field, TextField()))
        rows = rows.alias(
            words=text,
            digits=Func(
                text, Value('[^0-9"]'), Value(""), Value("g"), function="regexp_replace", output_field=TextField()
            ),
        )
        return rows.filter(
            Q(
                *(
                    Q(words__contains=address) if "@" in address else Q(digits__contains=address[1:][-9:])
                    for address in self.addresses
                ),
                _connector=Q.OR,
            )
        )


def erase(request: HttpRequest, person: Person, opt_out_too: bool = False) -> dict[str, int]:
    """Erase a person, and return what there was. An opt-out stays, because honouring it needs the number.

    Their waiting messages are cancelled first, in a short transaction: that locks accounts, which binds need.
    """
    customer = person.customer
    counts = person.counts()
    if Slice.objects.of(customer).exists() or Import.objects.of(customer).filter(status=Import.Status.RUNNING).exists():
        raise Refusal("busy", _("An import or a large send is being prepared. Try again in a minute."), status=409)
    _stop_waiting(person)
    _erase_stored(request, person, opt_out_too, counts)
    return counts


@transaction.atomic
def _erase_stored(request: HttpRequest, person: Person, opt_out_too: bool, counts: dict[str, int]) -> None:
    customer = person.customer
    if opt_out_too:
        opt_out(customer, person.addresses, OptOut.Source.PANEL)
    _erase_from_events(person)
    _erase_from_lists(person)
    _stop_waiting(person)  # One may have been accepted meanwhile.
    Send.objects.of(customer).filter(accepted=1, id__in=person.sent.values("send")).update(
        request=None, request_digest="", **retention.NO_CONTENT
    )
    retention.anonymise(person.sent)
    for inbound_id in person.received.values_list("id", flat=True):
        keyed = Send.objects.of(customer).exclude(idempotency_key="")
        forwards = keyed.filter(idempotency_key__startswith=f"inbound:{inbound_id}:")
        forwards.exclude(status=SendStatus.SENDING).update(**retention.NO_CONTENT)
    retention.forget_received_content(person.received)
    retention.anonymise_received(person.received)
    for model in (PhoneMessage, OneTimeCode):
        model.objects.of(customer).filter(phone__in=person.addresses).delete()
    rules.apply_to_many(customer, person.contacts, rules.BulkAction.DELETE)
    audit.record(request, audit.Action.ERASED, customer=customer, details=json.dumps(counts))


@transaction.atomic
def _stop_waiting(person: Person) -> None:
    queued = list(person.sent.filter(status=MessageStatus.QUEUED).values_list("id", flat=True))
    batches = Batch.objects.of(person.customer).filter(message_ids__overlap=queued).order_by("id").select_for_update()
    if any(batch.lease for batch in batches):
        raise Refusal("busy", _("A message to this person is leaving right now. Try again in a minute."), status=409)
    control.cancel_scheduled(person.sent)
    moves = Moves()
    moves.dropped(queued, Outcome(MessageStatus.CANCELLED, Reason.CANCELLED))
    moves.book()


def _erase_from_lists(person: Person) -> None:
    """Numbers as they were typed: in what is planned, in what was left out, and in imports."""
    sends = Send.objects.of(person.customer)
    person.mentioned_in(FaultyRow.objects.of(person.customer), "cells").delete()
    for planned in (sends.exclude(request=None), Schedule.objects.of(person.customer)):
        for row in person.mentioned_in(planned, "request"):
            request = SendRequest(**row.request)
            staying = [place for place, typed in enumerate(request.to) if not person.is_named_by(typed)]
            row.request = request.of_recipients(staying).stored()
            row.save(update_fields=["request"])
    for send in person.mentioned_in(sends.exclude(rejected=[]), "rejected"):  # Last: a bind may need these rows.
        others = [entry for entry in send.rejected if not person.is_named_by(entry[0])]
        sends.filter(id=send.id).update(rejected=others)


def _erase_from_events(person: Person) -> None:
    """An opt-out that a webhook has yet to hear of is still delivered."""
    for delivery in person.mentioned_in(Delivery.objects.of(person.customer), "events"):
        delivery.events = [
            event
            for event in delivery.events
            if not any(event["data"].get(name) in person.addresses for name in ("to", "from"))
        ]
        if delivery.events:
            delivery.save(update_fields=["events"])
        else:
            delivery.delete()
