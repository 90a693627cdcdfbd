"""Working out who would get a send and what it would cost, without changing anything."""

import functools
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

from django.utils import timezone
from django.utils.functional import cached_property
from django.utils.translation import gettext as _

from accounts.models import Customer
from billing.contracts.models import Contract
from billing.contracts.rules import check_may_send, contract_of
from billing.offers.directions import Direction
from billing.offers.rating import MessagePrice, Tariff
from billing.packages.allocation import Allocation, Demand
from billing.packages.funds import Funds
from messaging.files import library
from messaging.files.models import MediaFile
from messaging.senders.rules import approved_name
from messaging.sends.admitting.audience import Audience, EmailAudience
from messaging.sends.admitting.content import Content, SendRequest, check_content, compose, goes_express
from messaging.sends.admitting.slicing import Slicer
from messaging.sends.models import Slice
from messaging.text.kinds import SERVICES, MessageType
from panel import memo
from panel.errors import Refusal

MAX_RECIPIENTS = 100_000
CLOCK_SLACK = timedelta(minutes=15)
MAX_TIME_AHEAD = timedelta(days=731)


@dataclass(frozen=True)
class Quote:
    """A checked request with its recipients and their prices."""

    request: SendRequest
    contract: Contract
    tariff: Tariff
    content: Content
    sender: str
    express: bool
    send_at: datetime | None  # None: at once.
    audience: Audience
    texts: Slicer
    priced: list[tuple[Slice, MessagePrice]]

    @property
    def accepted(self) -> int:
        """How many messages the send would have."""
        return sum(slice_.count for slice_, _price in self.priced)

    @property
    def demands(self) -> Counter[Demand]:
        """How many messages it has for each direction and price."""
        demands: Counter[Demand] = Counter()
        for slice_, price in self.priced:
            demands[Direction(*slice_.direction), price] += slice_.count
        return demands

    @cached_property  # Up to Python 3.11, the one in functools makes all threads take turns.
    def funds(self) -> Funds:
        """The customer's money and packages, read when first needed."""
        return Funds(self.contract.customer_id, self.contract, self.tariff.terms)

    @cached_property
    def allocation(self) -> Allocation:
        """How the messages would be paid for: which from packages, and which with money."""
        return self.funds.allocate(self.demands)

    @property
    def cost(self) -> Decimal:
        """What it would cost in money, besides what packages cover."""
        return self.allocation.cost

    @property
    def shortage(self) -> Refusal | None:
        """The refusal that a lack of funds would cause now, or None if there are enough."""
        return self.funds.obstacle(self.allocation)


def quote(
    customer: Customer,
    request: SendRequest,
    *,
    uploads: Sequence[MediaFile] = (),
    opt_outs: Collection[str] | None = None,
    shows_members: bool = True,
) -> Quote:
    """Check a request's content, find its recipients and price it.

    It raises Refusal for whatever in the request would stop the send, except a lack of funds or of recipients.
    `uploads` are files that came with the request. `Audience` describes the other options.
    """
    check_lists(request)
    with memo.remembering_for(customer.id):
        contract = check_may_send(contract_of(customer))
        tariff = contract.tariff()
        files = library.chosen(customer, request.files, uploads)
        content = compose(request, tariff.terms, files)
        check_content(request, content, tariff.terms, files)
        sender = approved_name(customer, request.sender) if request.sender else ""
        send_at = future_time(request.send_at)
        price_of = functools.cache(functools.partial(tariff.price, SERVICES[request.message_type]))
        audience_class = EmailAudience if request.message_type == MessageType.EMAIL else Audience
        names = content.template.names
        audience = audience_class(
            customer, request, names, lambda direction: bool(price_of(direction, 1)), opt_outs, shows_members
        )
        slicer = Slicer(request, content, tariff.terms, audience)
    accepted = sum(slice_.count for slice_ in slicer.slices)
    express = request.express and goes_express(request.message_type, sender, accepted, tariff.terms)
    priced = [
        (slice_, price)
        for slice_ in slicer.slices
        if (price := price_of(Direction(*slice_.direction), slice_.parts, express))
    ]
    return Quote(request, contract, tariff, content, sender, express, send_at, audience, slicer, priced)


def too_many_recipients() -> Refusal:
    """Build the refusal for a list of more than `MAX_RECIPIENTS` numbers."""
    return Refusal("too_many_recipients", _("A send may list at most 100,000 numbers."), field="to")


def check_lists(request: SendRequest) -> None:
    """Refuse a request by the sizes of its lists, before anything is built from them."""
    if len(request.to) > MAX_RECIPIENTS:
        raise too_many_recipients()
    if request.texts and (request.groups or request.all_contacts or request.again_of):
        message = _("A send with a text for each number can go only to those numbers, not to groups.")
        raise Refusal("own_texts", message, field="groups")


def future_time(send_at: datetime | None) -> datetime | None:
    """Return the time for which a send is to be scheduled, or None if it goes at once. Refuse one out of range."""
    now = timezone.now()
    if send_at and send_at < now - CLOCK_SLACK:
        raise Refusal("send_at_past", _("This time has passed."), field="send_at")
    if send_at and send_at > now + MAX_TIME_AHEAD:
        raise Refusal("send_at_too_far", _("A send can be scheduled at most two years ahead."), field="send_at")
    return send_at if send_at and send_at > now else None
