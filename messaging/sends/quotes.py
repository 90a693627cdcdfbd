"""Working out who would get a send and what it would cost, without changing anything."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.models import Customer
from billing.contracts.models import Contract
from billing.contracts.rules import check_may_send, contract_of
from billing.offers.directions import Direction
from billing.offers.rating import MessagePrice, Tariff
from messaging.senders.rules import approved_name
from messaging.sends.content import Content, SendRequest, check_content, compose, goes_express
from messaging.sends.models import Preferences
from messaging.text import phones, tidy
from messaging.text.kinds import SERVICES
from messaging.text.phones import Phone, Rejection
from panel import money
from panel.errors import Refusal

MOST_RECIPIENTS = 100_000
CLOCK_SLACK = timedelta(minutes=15)
FURTHEST_AHEAD = timedelta(days=731)


@dataclass(frozen=True)
class Quote:
    contract: Contract
    tariff: Tariff
    content: Content
    sender: str
    express: bool
    send_at: datetime | None  # None: at once.
    recipients: list[Phone]
    rejected: list[tuple[str, str]]
    prices: dict[Direction, MessagePrice]

    @property
    def cost(self) -> Decimal:
        counts = Counter(phone.direction for phone in self.recipients)
        return sum((self.prices[direction].cost * count for direction, count in counts.items()), money.ZERO)


def quote(customer: Customer, request: SendRequest) -> Quote:
    """Raises Refusal for whatever would stop the send, except a lack of funds or of recipients."""
    if len(request.to) > MOST_RECIPIENTS:
        raise Refusal("too_many_recipients", _("A send may list at most 100,000 numbers."), field="to")
    contract = check_may_send(contract_of(customer))
    tariff = contract.tariff()
    content = compose(request, tariff.terms)
    check_content(request, content, tariff.terms)
    sender = approved_name(customer, request.sender) if request.sender else ""
    send_at = _future_time(request.send_at)
    service = SERVICES[request.message_type]
    recipients, rejected = _read_recipients(request.to, Preferences.of(customer).add_country_code, tariff, service)
    express = request.express and goes_express(request.message_type, sender, len(recipients), tariff.terms)
    prices = {
        direction: price
        for direction in {phone.direction for phone in recipients}
        if (price := tariff.price(service, direction, len(content.parts), express))
    }
    return Quote(contract, tariff, content, sender, express, send_at, recipients, rejected, prices)


def _future_time(send_at: datetime | None) -> datetime | None:
    now = timezone.now()
    if send_at and send_at < now - CLOCK_SLACK:
        raise Refusal("send_at_past", _("This time has passed."), field="send_at")
    if send_at and send_at > now + FURTHEST_AHEAD:
        raise Refusal("send_at_too_far", _("A send can be scheduled at most two years ahead."), field="send_at")
    return send_at if send_at and send_at > now else None


def _read_recipients(
    listed: Sequence[str], add_country_code: bool, tariff: Tariff, service: str
) -> tuple[list[Phone], list[tuple[str, str]]]:
    accepted: dict[str, Phone] = {}
    rejected = []
    priced: dict[Direction, bool] = {}
    for typed in listed:
        try:
            phone = phones.parse(typed, add_country_code)
            if phone.direction not in priced:
                priced[phone.direction] = tariff.price(service, phone.direction, 1) is not None
            if not priced[phone.direction]:
                raise phones.BadNumber(Rejection.NOT_PRICED)
            if phone.e164 in accepted:
                raise phones.BadNumber(Rejection.DUPLICATE)
            accepted[phone.e164] = phone
        except phones.BadNumber as error:
            rejected.append((tidy.storable(typed[: phones.LONGEST_INPUT * 2]), error.reason.value))
    return list(accepted.values()), rejected
