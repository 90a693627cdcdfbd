"""What a customer's contract allows."""

from typing import Any

from django.dispatch import receiver
from django.http import Http404
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from accounts.models import Customer
from accounts.team import adding_user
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
    """The live contract, or else the last one."""
    contracts = Contract.objects.of(customer).select_related("plan")
    return max(contracts, key=lambda each: (each.status != Contract.Status.ENDED, each.id), default=None)


def existing_contract(customer: Customer) -> Contract:
    if (contract := contract_of(customer)) is None:
        raise Http404
    return contract


def check_may_send(contract: Contract | None) -> Contract:
    if contract and contract.status == Contract.Status.ACTIVE and contract.covers(timezone.localdate()):
        return contract
    is_over = contract and contract.ends_on and contract.ends_on < timezone.localdate()  # Even before beat sees it.
    message = _OBSTACLES.get(Contract.Status.ENDED if is_over else contract.status if contract else "", _NOT_STARTED)
    raise Refusal("contract_not_active", message, status=403)


def is_able_to_send(customer_id: int) -> bool:
    contract, today = contract_of(customer_id), timezone.localdate()
    return bool(contract and contract.status == Contract.Status.ACTIVE and (contract.ends_on or today) >= today)


@receiver(adding_user)
def check_further_users(customer: Customer, **details: Any) -> None:
    contract = contract_of(customer)
    if contract and not contract.terms().further_users:
        raise Refusal("further_users_not_in_plan", _("Your plan does not include further users."), status=403)
