"""A contract's own copy of its parties and its wording, from which its PDF is made."""

from datetime import date
from typing import Any

from django.db.models import Q
from django.utils import timezone, translation
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from accounts.models import Customer, Operator
from billing.contracts import versions
from billing.contracts.catalogue import included_in
from billing.contracts.clauses import clauses, limits_section, promotions_section
from billing.contracts.models import Contract, ContractCopy
from billing.offers.price_list import price_rows
from panel import money


def draw_up(contract: Contract) -> ContractCopy:
    """Make the copy that the customer is to sign, with today's parties, terms and prices. Earlier copies stay."""
    today = timezone.localdate()
    copy = _with_parties(contract)
    with translation.override(copy.language):
        copy.wording = _wording(contract, today)
        copy.wording["sections"].insert(1, limits_section(contract.terms(today)))
        copy.wording["sections"] += [*promotions_section(contract), *versions.planned_changes(contract)]
    copy.save()
    return copy


def redraw_if_unsigned(contract: Contract) -> None:
    """Give an order that nobody has signed a new copy, after a change of its parties or its terms."""
    if contract.status == Contract.Status.PENDING and contract.signed_on is None:
        draw_up(contract)


def keep_parties(contract: Contract) -> ContractCopy:
    """Start the copy of a contract that was signed elsewhere. `complete` adds its wording."""
    copy = _with_parties(contract)
    copy.save()
    return copy


def current(contract: Contract) -> ContractCopy:
    """Return the copy that was signed, or is to be."""
    return complete(contract.copies.order_by("id").last() or keep_parties(contract))


def complete(copy: ContractCopy) -> ContractCopy:
    """Fill in what a copy lacks, and return it.

    A missing wording is that of the day on which the contract was entered. The operator is missing from a copy that
    was made before the operator's details were.
    """
    stored = ContractCopy.unscoped.filter(id=copy.id)
    if copy.wording is None:
        with translation.override(copy.language):
            copy.wording = _wording(copy.contract, timezone.localdate(copy.contract.created_at))
        stored.filter(wording__isnull=True).update(wording=copy.wording)
    if not copy.operator["nip"]:
        copy.operator = details_of(Operator.get())
        stored.update(operator=copy.operator)
    return copy


def complete_all() -> None:
    """Complete every copy that can be, so that no later change of the price list shows in it."""
    lacking = Q(wording__isnull=True)
    if Operator.get().nip:
        lacking |= Q(operator__nip="")
    for copy in ContractCopy.unscoped.filter(lacking).select_related("contract__plan__offer"):
        complete(copy)


def details_of(party: Customer | Operator) -> dict[str, str]:
    """Return what a paper says about a party."""
    return {"name": party.name, "address": party.address, "nip": party.nip, "regon": getattr(party, "regon", "")}


def _with_parties(contract: Contract) -> ContractCopy:
    customer = contract.customer
    return ContractCopy(
        customer=customer,
        contract=contract,
        language=customer.language,
        operator=details_of(Operator.get()),
        party=details_of(customer),
    )


def _wording(contract: Contract, day: date) -> dict[str, Any]:
    """Put the plan, prices and terms of a day into words, in the active language."""
    plan = contract.plan_on(day)
    tariff = contract.tariff(day)
    prices = [
        f"{row.destination}: " + ", ".join(f"{label} {money.display_rate(amount)}" for label, amount in row.priced())
        for row in price_rows(tariff)
    ]
    prices += [f"{product}: {money.display_sum(price)}" for product, price in included_in(contract, day).items()]
    return {
        "facts": [(_("Plan"), str(plan)), (_("Ordered on"), date_format(day, "SHORT_DATE_FORMAT"))],
        "sections": [
            (_("Net price of a part or unit"), prices),
            *clauses(tariff.terms, plan.offer),
            *versions.legal_texts(plan.offer, day),
        ],
    }
