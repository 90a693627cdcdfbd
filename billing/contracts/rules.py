"""What a customer's contract allows."""

from typing import Any

from django.dispatch import receiver
from django.http import Http404
from django.utils.translation import gettext_lazy as _

from accounts.models import Customer
from accounts.team import adding_user
from billing import dates
from billing.contracts.models import Contract
from panel import memo
from panel.errors import Refusal

_NOT_STARTED = _("You can send once your contract has been activated.")
_OBSTACLES: dict[str, Any] = {
    Contract.Status.RESTRICTED: _("Sending from your account is restricted. Please contact us."),
    Contract.Status.SUSPENDED: _("Your account is suspended. Please contact us."),
    Contract.Status.ENDED: _("Your contract has ended, so you cannot send."),
}


@memo.remembered
def contract_of(customer: Customer | int) -> Contract | None:
    """Return the customer's contract that has not ended, or else the last one, or None."""
    contracts = Contract.objects.of(customer).select_related("plan")
    return max(contracts, key=lambda contract: (contract.status != Contract.Status.ENDED, contract.id), default=None)


def existing_contract(customer: Customer) -> Contract:
    """Return what `contract_of` does, or raise Http404 if the customer has never had a contract."""
    if (contract := contract_of(customer)) is None:
        raise Http404
    return contract


def check_may_send(contract: Contract | None) -> Contract:
    """Return the contract if it allows sending today. Otherwise raise a Refusal that says why not."""
    today = dates.today()
    if contract is None:
        message = _NOT_STARTED
    elif contract.ends_on and contract.ends_on < today:  # Even before beat has marked it as ended.
        message = _OBSTACLES[Contract.Status.ENDED]
    elif contract.terminated_for_abuse:
        message = _("Your contract has been terminated, so you cannot send.")
    elif contract.status == Contract.Status.ACTIVE and contract.covers(today):
        return contract
    else:
        message = _OBSTACLES.get(contract.status, _NOT_STARTED)
    raise Refusal("contract_not_active", message, status=403)


def is_able_to_send(customer_id: int) -> bool:
    """Tell whether `check_may_send` would let the customer send today."""
    try:
        check_may_send(contract_of(customer_id))
    except Refusal:
        return False
    return True


@receiver(adding_user)
def check_further_users(customer: Customer, **details: Any) -> None:
    """Raise Refusal when a user is about to be added, if the customer's plan has no further users."""
    contract = contract_of(customer)
    if contract and not contract.terms().further_users:
        raise Refusal("further_users_not_in_plan", _("Your plan does not include further users."), status=403)
