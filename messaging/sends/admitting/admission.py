"""The one admission: whether a send may go. Every way in, every edit and every later start comes through it.

`admit` decides all that needs no lock: content, recipients, author, token, sender and contract. What parallel sends
compete for (funds, monthly limits, keys) can be decided only at the moment of storing, so the writer accepts nothing
but an `Admitted`, and ends the decision with `approval.Approver`.
"""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from django.contrib.postgres.aggregates import ArrayAgg
from django.db.models import Min
from django.utils import translation
from django.utils.translation import gettext as _

from billing.offers.directions import Direction
from billing.packages.allocation import Demand
from messaging.sends.admitting.audience import reasons_left_out
from messaging.sends.admitting.orders import Order, may_see_contacts
from messaging.sends.admitting.quotes import Quote, quote
from messaging.sends.admitting.standing import Basis, check_standing, monthly_limit_of
from messaging.sends.models import Send
from messaging.text.kinds import SERVICES
from messaging.text.outcomes import MessageStatus
from panel import memo, outbound
from panel.errors import Refusal

MAX_IN_SMALL_SEND = 100  # Up to this many listed numbers, a send shares its queries and its commit with others.


class KeptMessages(NamedTuple):
    """Stored messages of a scheduled send that share a price and a time."""

    demand: Demand
    own_time: datetime | None
    ids: list[int]


@dataclass
class Admitted:
    """An order that has passed the admission, with its quote. The writer stores nothing else."""

    order: Order
    quote: Quote
    basis: Basis
    revision: str  # The customer's, when its standing was checked. See `panel.memo`.
    language: str  # For a refusal that another thread words.
    awaits_opt_outs: bool  # They are looked up for a whole group of small sends at once.
    has_monthly_limit: bool
    kept: list[KeptMessages] = field(default_factory=list)
    unpriced_ids: list[int] = field(default_factory=list)  # Kept messages whose destination has lost its price.

    @property
    def is_small(self) -> bool:
        """Whether it may be stored in one transaction with other callers' sends."""
        return _is_small(self.order)

    @property
    def can_share_turn(self) -> bool:
        """Whether it may be written at the same time as other sends of its customer.

        That is safe only if the database itself would notice a clash between them.
        """
        return self.is_small and not (self.has_monthly_limit or self.order.unique_references)

    @property
    def starts_now(self) -> bool:
        """Whether it leaves at once, and so is paid for now. Otherwise it is scheduled."""
        return self.quote.send_at is None

    @property
    def demands(self) -> Counter[Demand]:
        """How many messages it has at each price."""
        demands = self.quote.demands
        for messages in self.kept:
            demands[messages.demand] += len(messages.ids)
        return demands


def admit(order: Order, opt_outs: Collection[str] | None = None) -> Admitted:
    """Decide whether an order may go, and price it. It stores nothing, and says no by raising Refusal.

    `opt_outs` are those of its numbers that have opted out, once the writer has looked them up.
    """
    customer = order.customer
    token = order.token
    awaits_opt_outs = opt_outs is None and _is_small(order)
    if order.report_to:
        outbound.check_url(order.report_to.url)
    with memo.remembering_for(customer.id, token.revision if token else None) as revision:
        quoted = quote(
            customer,
            order.request,
            uploads=order.uploads,
            opt_outs=() if awaits_opt_outs else opt_outs,
            shows_members=may_see_contacts(token),
        )
        user_id = order.user.id if order.user else None
        basis = Basis(customer.id, order.request.message_type, quoted.sender, user_id, token.id if token else None)
        check_standing(basis)
        has_monthly_limit = monthly_limit_of(basis) is not None
    language = translation.get_language()
    admitted = Admitted(order, quoted, basis, revision, language, awaits_opt_outs, has_monthly_limit)
    if order.keeps_messages and order.replaces:
        _price_kept_messages(admitted, order.replaces)
    elif not quoted.accepted:
        raise nobody_to_send_to(quoted)
    if order.check:
        order.check(quoted)
    return admitted


def nobody_to_send_to(quoted: Quote) -> Refusal:
    """Build the refusal for a send with no recipient left, with the reasons why they were left out."""
    audience = quoted.audience
    if audience.left_out or quoted.request.uses_contacts or quoted.request.again_of:
        reasons = [reason for reason, _count in reasons_left_out(audience.left_out, audience.rejected)]
        message = " ".join([_("There is nobody to send to."), *reasons])
    else:
        message = _("Give at least one recipient.")
    rejected = [{"to": typed, "code": code} for typed, code in audience.rejected]
    return Refusal("no_recipients", message, field="to", rejected=rejected)


def _is_small(order: Order) -> bool:
    request = order.request
    if request.uses_contacts or request.again_of or order.replaces or order.uploads:
        return False
    return len(request.to) <= MAX_IN_SMALL_SEND


def _price_kept_messages(admitted: Admitted, send: Send) -> None:
    """Price a scheduled send's stored messages as of today."""
    groups = (
        send.messages.filter(status=MessageStatus.SCHEDULED)
        .values_list("country", "network", "line", "parts", "own_time")
        .annotate(ids=ArrayAgg("id", order_by="id"), first_id=Min("id"))
        .order_by("first_id")
    )
    for country, network, line, parts, own_time, ids, _first_id in groups:
        direction = Direction(country, network, line)
        if price := admitted.quote.tariff.price(SERVICES[send.type], direction, parts, send.express):
            admitted.kept.append(KeptMessages((direction, price), own_time, ids))
        else:
            admitted.unpriced_ids += ids
