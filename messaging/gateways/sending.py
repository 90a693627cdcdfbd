"""What the gateways share about sending."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from django.utils import timezone

from accounts.models import ApiToken, Customer
from billing.contracts.rules import existing_contract
from billing.offers.directions import TYPICAL, Direction
from billing.packages.funds import Funds
from messaging.sends.admitting.content import SendRequest
from messaging.sends.admitting.orders import Order
from messaging.text.kinds import SERVICES


def order_through(token: ApiToken, request: SendRequest, references: Sequence[str] = (), **options: Any) -> Order:
    """Build an order for a client that expects each message's id in the answer. A time that has passed means now.

    `references` are the client's own ids: one for each of `to`, or one for all. `options` are those of `Order`.
    """
    is_later = request.send_at and request.send_at > timezone.now()
    request = dataclasses.replace(request, resolve_now=True, send_at=request.send_at if is_later else None)
    if len(references) == 1:
        request = dataclasses.replace(request, reference=references[0])
    elif references:
        request = dataclasses.replace(request, references=references)
    return Order(token.customer, request, token=token, wants_ids=True, **options)


def remaining(customer: Customer, message_type: str, direction: Direction = TYPICAL) -> int | None:
    """How many messages of one part the funds would pay for. None if nothing limits them."""
    funds = Funds.of(customer)
    price = existing_contract(customer).tariff().price(SERVICES[message_type], direction, 1)
    if price is None:
        return 0
    if funds.spendable is None or not price.cost:
        return None
    units = sum(
        int(package.account.available) for package in funds.packages if package.covers(price.service, direction)
    )
    return units + max(0, int(funds.spendable / price.cost))
