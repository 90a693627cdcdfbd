"""Moving to another plan, always from the first day of the next month."""

from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import Q
from django.utils.translation import gettext as _

from billing.contracts import lifecycle
from billing.contracts.catalogue import monthly_price
from billing.contracts.models import Contract, Event
from billing.dates import add_months
from billing.ledger.postings import current_period
from billing.offers.models import Plan
from panel import money
from panel.errors import Refusal


def next_month() -> date:
    """Return the first day of the next month."""
    return add_months(current_period(), 1)


def choices(contract: Contract) -> dict[Plan, Decimal]:
    """The plans that the customer may move to, with their monthly prices. A fixed term bars the cheaper ones."""
    day = next_month()
    if contract.status != Contract.Status.ACTIVE or not contract.covers(day):
        return {}
    is_fixed = contract.is_fixed_on(day) or (contract.fixed_until and contract.terms().renewal_months)
    least = monthly_price(contract.plan, day) if is_fixed else money.ZERO
    prices = {
        plan: monthly_price(plan, day)
        for plan in contract.plan.offer.plans.filter(Q(is_public=True) | Q(id=contract.plan_id))
    }
    return {plan: price for plan, price in prices.items() if price >= least and plan != contract.plan_on(day)}


@transaction.atomic
def change(contract: Contract, plan: Plan, by_staff: bool = False, actor: str = "") -> Contract:
    """Move the contract to a plan from the next month. Staff may choose any, and a customer one of `choices`.

    Choosing the present plan takes back a change that has not started.
    """
    lifecycle.lock(contract)
    if not by_staff and plan not in choices(contract):
        raise Refusal("plan_not_allowed", _("You cannot move to this plan now."), field="plan")
    if plan == contract.plan:
        contract.next_plan = None
        contract.next_plan_from = None
    else:
        contract.next_plan = plan
        contract.next_plan_from = next_month()
    lifecycle.record(contract, Event.Kind.PLAN_CHOSEN, note=plan.name, actor=actor)
    return contract
