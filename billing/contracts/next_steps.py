"""What comes next for a customer in each state of their contract. The pages and the emails all say this."""

from collections.abc import Collection
from typing import NamedTuple

from django.urls import reverse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from accounts.models import Operator
from accounts.roles import Permission
from billing.contracts.debts import overdue_documents
from billing.contracts.models import Contract

Status = Contract.Status


class NextStep(NamedTuple):
    """What happens next, and a link to where it is done. `url` and `label` are empty if the reader has none."""

    text: str
    url: str = ""
    label: str = ""


def next_step(contract: Contract | None, permissions: Collection[str] = tuple(Permission)) -> NextStep:
    """Say what comes next, in the active language, to a reader with these permissions: by default an owner's."""
    if contract is None:
        return _choose_a_plan(_("You have no contract yet."), permissions)
    if contract.status == Status.PENDING:
        return _while_pending(contract, permissions)
    if contract.status == Status.ENDED and contract.activated_on is None:
        return _choose_a_plan(_("The order was cancelled, and there is nothing to pay for it."), permissions)
    if contract.status == Status.ENDED or (contract.ends_on and contract.ends_on < timezone.localdate()):
        text = _("The contract has ended, so you cannot send. Your invoices and exports stay available.")
        return _choose_a_plan(text, permissions)
    if contract.terminated_for_abuse:
        return _see_the_contract(_("Your contract has been terminated, so you cannot send."), permissions)
    if contract.status != Status.ACTIVE:
        return _while_stopped(contract, permissions)
    return _while_active(contract, permissions)


def _while_pending(contract: Contract, permissions: Collection[str]) -> NextStep:
    values = {"deadline": date_format(contract.pending_until)}
    if contract.signed_on:
        text = _("We have your signed contract, and will activate it by %(deadline)s.")
        return _see_the_contract(text % values, permissions)
    if Permission.MANAGE in permissions:
        text = _("Download the contract, sign it, and send it back by %(deadline)s. We then activate your account.")
        return NextStep(text % values, reverse("contract-signed"), _("Sign the contract"))
    text = _("The account's owner has until %(deadline)s to sign the contract. We then activate the account.")
    return _see_the_contract(text % values, permissions)


def _while_stopped(contract: Contract, permissions: Collection[str]) -> NextStep:
    if not overdue_documents(contract.customer_id).exists():
        text = _("You cannot send until we restore the service. Contact us to settle the matter.")
        return _see_the_contract(text, permissions)
    text = _("You cannot send until we restore the service. First pay the overdue invoices.")
    if Permission.BILLING in permissions:
        return NextStep(text, reverse("balance"), _("See what is unpaid"))
    return NextStep(text)


def _while_active(contract: Contract, permissions: Collection[str]) -> NextStep:
    if contract.activated_on and contract.is_yet_to_start:
        text = _("You can send from %(day)s.") % {"day": date_format(contract.activated_on)}
        return _see_the_contract(text, permissions)
    if contract.ends_on:
        text = _("The contract's last day is %(day)s.") % {"day": date_format(contract.ends_on)}
        return _see_the_contract(text, permissions)
    text = _("The contract is active, and you can send messages.")
    if Permission.SEND in permissions:
        return NextStep(text, reverse("composer"), _("Send an SMS"))
    return NextStep(text)


def _see_the_contract(text: str, permissions: Collection[str]) -> NextStep:
    if Permission.BILLING in permissions:
        return NextStep(text, reverse("contract"), _("See the contract"))
    return NextStep(text)


def _choose_a_plan(text: str, permissions: Collection[str]) -> NextStep:
    if Permission.MANAGE not in permissions:
        return NextStep(f"{text} " + _("The account's owner can order a new contract."))
    if not Operator.get().is_open_to_join:
        return NextStep(f"{text} " + _("For a new contract, contact us."))
    return NextStep(f"{text} " + _("For a new contract, choose a plan."), reverse("pricing"), _("Choose a plan"))
