"""A send's standing: whether its author, token, contract and sender still allow it.

Staff or an owner can change these at any time. So the admission checks them before a send is stored, and dispatch
checks again before each message leaves.
"""

from datetime import date
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from accounts.models import ApiToken, Membership
from accounts.roles import Permission
from billing import dates
from billing.contracts.rules import check_may_send, contract_of
from messaging.senders.rules import approved_name
from messaging.sends.admitting import media
from messaging.sends.models import Send
from messaging.text.kinds import MessageType
from panel import memo
from panel.errors import Refusal

# The hold that each refusal of `check_standing` leads to.
HOLDS = {
    "token_revoked": Send.Hold.TOKEN,
    "user_removed": Send.Hold.USER,
    "contract_not_active": Send.Hold.CONTRACT,
    "email_switched_off": Send.Hold.EMAIL,
    "sender_not_approved": Send.Hold.SENDER,
}
AUTHOR_HOLDS = (Send.Hold.TOKEN, Send.Hold.USER)  # Whoever resumes such a send becomes its author.


class Basis(NamedTuple):
    """All that a send's standing depends on."""

    customer_id: int
    type: str
    sender: str
    user_id: int | None
    token_id: int | None

    @classmethod
    def of(cls, send: Any) -> "Basis":
        """Take the basis from a `Send`, or from any row with the same fields."""
        return cls(send.customer_id, send.type, send.sender, send.user_id, send.token_id)


def check_standing(basis: Basis) -> None:
    """Raise a Refusal if the author, the contract or the sender does not allow sending now."""
    with memo.remembering_for(basis.customer_id):
        _check_standing_on(basis, dates.today())


@memo.remembered
def _check_standing_on(basis: Basis, today: date) -> None:
    """That a basis has passed is remembered, for that day only, because contracts and terms change with the date."""
    check_author(basis.customer_id, basis.user_id, basis.token_id)
    contract = check_may_send(contract_of(basis.customer_id))
    if basis.type == MessageType.EMAIL:
        media.check_switched_on(basis.type, contract.tariff(today).terms)
    if basis.sender:
        approved_name(basis.customer_id, basis.sender)


def hold_for(basis: Basis) -> Send.Hold | None:
    """Return the reason why a send with this basis must wait, or None if it may go."""
    try:
        check_standing(basis)
    except Refusal as refusal:
        return HOLDS[refusal.code]
    return None


def check_author(customer_id: int, user_id: int | None, token_id: int | None) -> None:
    """Refuse a revoked token, and a user who may no longer send. A token that has merely expired stops nothing."""
    if token_id and _token(token_id).revoked_at:
        raise Refusal("token_revoked", _("This token has been revoked."), status=401)
    if user_id:
        membership = _membership(customer_id, user_id)
        if membership is None or Permission.SEND not in membership.permissions or not membership.has_access():
            raise Refusal("user_removed", Send.Hold.USER.label, status=403)


def monthly_limit_of(basis: Basis) -> int | None:
    """How many messages a month the send's author may start. None if nothing limits them."""
    if basis.token_id:
        return _token(basis.token_id).monthly_limit
    membership = _membership(basis.customer_id, basis.user_id) if basis.user_id else None
    return membership.monthly_limit if membership else None


@memo.remembered
def _token(token_id: int) -> ApiToken:
    return ApiToken.unscoped.only("revoked_at", "monthly_limit").get(id=token_id)


@memo.remembered
def _membership(customer_id: int, user_id: int) -> Membership | None:
    return Membership.objects.of(customer_id).filter(user=user_id, user__is_active=True).first()
