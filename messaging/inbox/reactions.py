"""What follows an inbound message: forwarding, the automatic answer, webhooks and a premium SMS's commission."""

import logging
import re
from functools import partial
from typing import Any

from django.db import transaction
from django.db.models import Count, DateField, F, Q, QuerySet, Sum
from django.db.models.functions import TruncMonth
from django.dispatch import receiver
from django.http import HttpRequest
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from accounts import audit
from accounts.mail import send_mail
from accounts.models import Customer, Membership, User
from accounts.roles import Permission
from accounts.team import Forwarding, listing_forwardings
from accounts.webhooks.events import add_endpoint, emit
from accounts.webhooks.models import Topic
from billing.contracts import items
from billing.contracts.rules import existing_contract
from billing.ledger.postings import lock_books
from billing.offers.products import Product
from billing.packages import orders
from billing.packages.features import order_feature, running_orders
from messaging.carriers.models import Link
from messaging.inbox.models import InboundMessage, Reaction, Rental, ServiceNumber
from messaging.inbox.serializers import InboundSerializer
from messaging.optouts.rules import asks_to_stop
from messaging.senders.models import PoolNumber
from messaging.sends.admitting.content import SendRequest
from messaging.sends.admitting.quotes import quote
from messaging.sends.models import Send
from messaging.sends.writing.accepting import accept
from messaging.text import gsm, phones, tidy
from messaging.text.parts import split
from panel import money, outbound
from panel.broker import seconds_until_allowed
from panel.errors import Refusal

logger = logging.getLogger(__name__)

Action = Reaction.Action
MAX_REACTIONS = 50
MAX_FORWARDED_AN_HOUR = 100


@transaction.atomic
def add(
    customer: Customer, action: str, target: str, rental: Rental | None = None, created_by: User | None = None
) -> Reaction:
    """Add a rule for the customer's inbound messages. The first automatic answer orders the paid autoresponder."""
    lock_books(customer.id)
    if Reaction.objects.of(customer).count() >= MAX_REACTIONS:
        raise Refusal("too_many_rules", _("You can have at most 50 rules."))
    reaction = Reaction(customer=customer, action=action, target=target, rental=rental, created_by=created_by)
    if action == Action.URL:
        reaction.endpoint = add_endpoint(customer, outbound.check_url(target, "target"), [])
    elif action == Action.REPLY:
        quote(customer, SendRequest(text=target))
        contract = existing_contract(customer)
        if not running_orders(contract, Product.Feature.AUTORESPONDER).exists():
            order_feature(contract, Product.Feature.AUTORESPONDER)
    else:
        try:
            parsed = phones.parse_email(target) if action == Action.EMAIL else phones.parse(target)
            reaction.target = parsed.e164
        except phones.BadNumber as error:
            raise Refusal(error.reason.value, error.reason.label, field="target") from None
    reaction.save()
    return reaction


@transaction.atomic
def remove(reaction: Reaction) -> None:
    """Delete a rule.

    The last automatic answer takes the autoresponder's fee with it.
    """
    lock_books(reaction.customer_id)
    (reaction.endpoint or reaction).delete()
    if (
        reaction.action == Action.REPLY
        and not Reaction.objects.of(reaction.customer_id).filter(action=Action.REPLY).exists()
    ):
        for order in running_orders(existing_contract(reaction.customer), Product.Feature.AUTORESPONDER):
            if order.product.is_recurring:
                orders.stop(order)


@transaction.atomic
def remove_and_record(request: HttpRequest, reaction: Reaction) -> None:
    """Delete a rule, and note that in the audit log."""
    remove(reaction)
    audit.record(request, audit.Action.DELETED, reaction)


@receiver(listing_forwardings)
def rules_as_forwardings(customer: Customer, **_signal: Any) -> list[Forwarding]:
    """List the rules that pass inbound messages on."""
    return [
        Forwarding(
            key=f"rule-{reaction.id}",
            kind=str(reaction),
            address=reaction.target,
            made_by_id=reaction.created_by_id,
            page="inbound-rules",
            remove=partial(remove_and_record, reaction=reaction),
        )
        for reaction in Reaction.objects.of(customer).exclude(action=Action.REPLY).order_by("id")
    ]


def is_stop(message: InboundMessage) -> bool:
    """Whether a phone asks for no more messages. The word may follow a keyword, as in KLUB STOP."""
    text = re.sub(r"^\W*\w+", "", message.text) if message.rental and message.rental.keyword else message.text
    return bool(re.fullmatch(r"\+[0-9]+", message.source)) and asks_to_stop(text)


def answer(message: InboundMessage, text: str, **options: Any) -> Send:
    """Reply to an inbound message as Eco, from the number that the phone wrote to if that can be a sender."""
    assert message.customer is not None
    is_premium = message.rental and message.rental.number.kind == ServiceNumber.Kind.PREMIUM  # Never a sender.
    is_ours = _is_ours(message.destination) and not is_premium and (not message.rental or message.rental.is_active)
    return accept(
        message.customer, SendRequest([message.source], text, source=message.destination if is_ours else ""), **options
    )


def react(message: InboundMessage) -> None:
    """Carry out all that follows an inbound message. It is safe to repeat, because each send has a key."""
    assert message.customer is not None
    if not InboundMessage.objects.filter(id=message.id, is_handled=False).exists():
        return
    rules = Reaction.objects.of(message.customer).filter(Q(rental=None) | Q(rental=message.rental))
    for reaction in rules.order_by(F("rental").asc(nulls_last=True), "id"):
        try:
            _send_for(reaction, message)
        except Refusal as refusal:
            logger.info("Rule %s was not applied to inbound message %s: %s", reaction.id, message.id, refusal.code)
    _pass_on(message, message.customer, rules)


@transaction.atomic
def _pass_on(message: InboundMessage, customer: Customer, reactions: QuerySet[Reaction]) -> None:
    """Mark the message as handled, with its webhooks, emails and commission."""
    lock_books(customer.id)
    if not InboundMessage.objects.filter(id=message.id, is_handled=False).update(is_handled=True):
        return
    wrong_gateway = Q(style="smpp" if message.is_mms else "mm7")  # Each of the two carries only its own type.
    subscribed = Q(topics__contains=[Topic.RECEIVED]) & ~wrong_gateway
    listening = subscribed | Q(id__in=reactions.exclude(endpoint=None).values("endpoint"))
    emit(customer.id, Topic.RECEIVED, [dict(InboundSerializer(message).data)], listening)
    for reaction in reactions.filter(action=Action.EMAIL).order_by("id"):
        member = Membership.objects.of(customer).filter(user__email__iexact=reaction.target).first()
        context = {"message": message, "may_read": member is not None and Permission.READ in member.permissions}
        send_mail("forwarded", context, reaction.target, customer.language, _key_of(reaction, message))
    _credit_commission(message)


def _send_for(reaction: Reaction, message: InboundMessage) -> None:
    """Answer or forward by SMS. It cannot loop: a phone is answered once a day, and never one of our own numbers."""
    if reaction.action not in (Action.REPLY, Action.PHONE) or _is_ours(message.source):
        return
    if reaction.action == Action.REPLY and not is_stop(message):
        key = f"autoreply:{message.source}:{message.rental_id}:{timezone.localdate(message.received_at)}"
        answer(message, reaction.target, idempotency_key=key)
    elif reaction.action == Action.PHONE and reaction.target != message.source and not _is_ours(reaction.target):
        if seconds_until_allowed(f"forward:{reaction.id}", MAX_FORWARDED_AN_HOUR, 3600):
            raise Refusal("throttled", "")
        text = _as_eco(f"{message.source}: {message.text or message.subject}", reaction.customer)
        request = SendRequest([reaction.target], text, literal=True)
        accept(reaction.customer, request, idempotency_key=_key_of(reaction, message))


def _key_of(reaction: Reaction, message: InboundMessage) -> str:
    return f"inbound:{message.id}:{reaction.id}"


def _as_eco(text: str, customer: Customer) -> str:
    """Make a text fit an Eco SMS: plain characters only, and no more parts than the plan allows."""
    plain = "".join(
        char if char in gsm.ALPHABET else "?"
        for char in tidy.replace_pasted(tidy.without_marks(" ".join(text[:1600].split())))
    )
    max_parts = existing_contract(customer).terms().max_parts
    while len(split(plain)) > max_parts:
        plain = plain[:-10]
    return plain


def _is_ours(number: str) -> bool:
    return PoolNumber.objects.filter(number=number).exists() or ServiceNumber.objects.filter(number=number).exists()


def _credit_commission(message: InboundMessage) -> None:
    """Credit the customer with their share of a premium SMS's price.

    A simulated phone pays nothing, so it earns only a demo customer anything.
    """
    rental = message.rental
    link = message.link
    if (
        rental is None
        or rental.number.kind != ServiceNumber.Kind.PREMIUM
        or (link and link.origin == Link.Origin.SIMULATOR and not rental.customer.is_demo)
    ):
        return
    contract = existing_contract(rental.customer)
    net = money.to_grosz(rental.number.premium_price * contract.terms().premium_percent / 100)
    InboundMessage.objects.filter(id=message.id).update(commission=net)
    with translation.override(rental.customer.language):
        items.refund(contract, net, _("Commission on premium SMS"), f"premium:{message.id}")


def commissions_of(customer: Customer) -> list[dict[str, Any]]:
    """Sum the customer's premium SMS and commission by month, number and keyword, latest month first."""
    earning = InboundMessage.objects.filter(customer=customer, commission__gt=0)
    months = earning.values(
        month=TruncMonth("received_at", output_field=DateField()), number=F("destination"), keyword=F("rental__keyword")
    )
    return [
        dict(row) for row in months.annotate(messages=Count("*"), net=Sum("commission")).order_by("-month", "keyword")
    ]
