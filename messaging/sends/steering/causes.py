"""Why a held send cannot go. The cause is worked out whenever it is shown, so it is never out of date."""

import dataclasses

from django.utils.translation import gettext as _

from messaging.sends.admitting.admission import admit
from messaging.sends.admitting.needs import Inventory
from messaging.sends.admitting.quotes import quote
from messaging.sends.admitting.standing import Basis, check_standing
from messaging.sends.models import Send, SendStatus
from messaging.sends.steering.orders import order_to_start
from messaging.sends.writing.quotas import Quotas
from panel.errors import Refusal

MAX_PRICED = 2000  # A larger send is not priced just to show a page.
_NEEDS_A_DECISION = (Send.Hold.STAFF, Send.Hold.RESTORED, Send.Hold.OVERDUE)
_FOUND_BY_PRICING = (Send.Hold.FUNDS, Send.Hold.EMPTY)


@dataclasses.dataclass(frozen=True)
class Cause:
    """Why a send is held, in words, and the refusals that resuming it would meet now."""

    text: str
    obstacles: list[Refusal]

    def __str__(self) -> str:
        return self.text


def cause_of(send: Send) -> Cause:
    """Say what keeps a held send from going now, or that nothing does any more."""
    label = str(send.get_hold_display())
    if send.hold == Send.Hold.STAFF or (send.hold == Send.Hold.USER and send.user_id is None):
        return Cause(label, [])
    obstacles = _obstacles_to(send)
    sentences = [_in_words(obstacle) for obstacle in obstacles]
    is_still_short = send.hold == Send.Hold.FUNDS and any(each.code == "insufficient_funds" for each in obstacles)
    if send.hold in _NEEDS_A_DECISION or is_still_short:
        sentences.insert(0, label)
    elif not obstacles and send.hold in _FOUND_BY_PRICING and send.accepted > MAX_PRICED:
        sentences = [label]
    elif not obstacles:
        sentences = [_("What held it no longer applies. It waits until you let it go or cancel it.")]
    return Cause(" ".join(sentences), obstacles)


def gone_from(send: Send) -> list[Refusal]:
    """Name what a scheduled send needs and its customer no longer has, for which it will be held when it falls due."""
    if send.status != SendStatus.SCHEDULED:
        return []
    return Inventory(send.customer).missing(order_to_start(send).request)


def _obstacles_to(send: Send) -> list[Refusal]:
    try:
        if send.started_at:
            check_standing(Basis.of(send))
            return []
        order = order_to_start(send)
        if missing := Inventory(send.customer).missing(order.request):
            return missing
        check_standing(Basis.of(send))
        if send.accepted > MAX_PRICED:
            quote(send.customer, order.request.without_recipients())
        elif not send.is_for_later:
            admitted = admit(order)
            funds = admitted.quote.funds
            if shortage := funds.obstacle(funds.allocate(admitted.demands)):
                return [shortage]
            Quotas().take(admitted.basis, admitted.demands.total())  # It is only counted, and not saved.
    except Refusal as refusal:
        return [refusal]
    return []


def _in_words(obstacle: Refusal) -> str:
    """Word a refusal for any reader. Two of them speak to the send's author, who may be someone else."""
    if obstacle.code == "token_revoked":
        return str(Send.Hold.TOKEN.label)
    if obstacle.code == "own_limit_exceeded":
        return _("It would pass the monthly limit of messages of the person or token that ordered it.")
    return str(obstacle)
