"""A send for a client that expects each message's id in the answer."""

import contextlib
import copy
import dataclasses
import itertools
import json
import zlib
from collections import defaultdict, deque
from collections.abc import Sequence

from django.db import transaction
from django.utils import timezone

from accounts.models import ApiToken, Customer
from billing.contracts.rules import existing_contract
from billing.ledger.models import Charge
from billing.offers.directions import TYPICAL, Direction
from billing.packages.funds import Funds
from messaging.sends.accepting import accept
from messaging.sends.content import SendRequest
from messaging.sends.expansion import expand_send
from messaging.sends.models import Message, MessageStatus, Send
from messaging.sends.quotes import Quote, quote
from messaging.text import phones
from messaging.text.kinds import SERVICES
from panel import sql


@transaction.atomic
def send_through(
    token: ApiToken, request: SendRequest, references: Sequence[str] = (), test: bool = False
) -> tuple[Send, list[Message]]:
    """`references` are the client's own ids: one for each of `to`, or one for all. A time that has passed means now."""
    if test:
        token = copy.copy(token)
        token.is_test = True
    is_later = request.send_at and request.send_at > timezone.now()
    request = dataclasses.replace(request, resolve_now=True, send_at=request.send_at if is_later else None)
    send = accept(token.customer, request, token=token)
    if token.is_test:
        messages = _pretended(send, quote(token.customer, request))
    else:
        expand_send(send.id)
        messages = list(send.messages.order_by("id").prefetch_related("charge"))
    if references:
        _give_references(messages, request, references)
    if references and send.id:
        statement = """UPDATE sends_message SET reference = new.value FROM jsonb_each_text(%s::jsonb) new
                       WHERE id = new.key::bigint"""
        sql.rows(statement, [json.dumps({each.id: each.reference for each in messages})])
    return send, messages


def _pretended(send: Send, quoted: Quote) -> list[Message]:
    shared = {"id": 0, "send": send, "status": MessageStatus.QUEUED, "created_at": timezone.now()}
    return [
        Message(phone=phone, own_text=text, parts=part.parts, charge=Charge(cost=price.cost), **shared)
        for part, price in quoted.priced
        for phone, text in itertools.zip_longest(
            part.phones.split(","), json.loads(zlib.decompress(part.texts)) if part.texts else ()
        )
    ]


def _give_references(messages: Sequence[Message], request: SendRequest, references: Sequence[str]) -> None:
    waiting: dict[str, deque[str]] = defaultdict(deque)
    for typed, reference in zip(request.to, references, strict=False):
        with contextlib.suppress(phones.BadNumber):
            waiting[phones.parse_address(typed).e164].append(reference)
    for message in messages:
        own = waiting[message.phone]
        message.reference = references[0] if len(references) == 1 else own.popleft() if own else None


def remaining(customer: Customer, message_type: str, direction: Direction = TYPICAL) -> int | None:
    """How many messages of one part the funds would pay for. None if nothing limits them."""
    funds = Funds.of(customer)
    price = existing_contract(customer).tariff().price(SERVICES[message_type], direction, 1)
    if price is None:
        return 0
    if funds.spendable is None or not price.cost:
        return None
    units = sum(int(each.account.available) for each in funds.packages if each.covers(price.service, direction))
    return units + max(0, int(funds.spendable / price.cost))
