"""Moving to another plan, always from the first day of the next month."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import Q
from django.utils import timezone, translation
from django.utils.formats import date_format
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.contracts import lifecycle, versions
from billing.contracts.catalogue import included_in, monthly_price
from billing.contracts.clauses import limits
from billing.contracts.models import Contract, Event
from billing.dates import add_months
from billing.ledger.postings import current_period
from billing.offers.models import Plan, Term
from billing.offers.price_list import typical_rates
from billing.offers.products import Product, ProductPrice
from panel import money
from panel.errors import Refusal

LEFT_TO_STAFF = gettext_lazy("Your fee was agreed individually, so to change the plan please contact us.")


@dataclass(frozen=True)
class Move:
    """What a move to a plan means for one contract. The page, its question, admin and the email all print this."""

    old_plan: Plan
    plan: Plan
    day: date | None  # None for an order, which starts on its plan.
    fee: Decimal  # Net, a month: the fee and the packages that come with the plan, before any promotion.
    rates: list[tuple[str, Decimal]]
    limits: list[tuple[str, str]]

    def __str__(self) -> str:
        values = {"old": self.old_plan, "new": self.plan, "fee": money.display_sum(self.fee)}
        if self.day is None:
            return _("The order is for %(new)s instead of %(old)s, at %(fee)s net a month.") % values
        values["day"] = date_format(self.day)
        if self.plan == self.old_plan:
            return _("From %(day)s you stay on %(new)s, at %(fee)s net a month.") % values
        return _("From %(day)s you are on %(new)s instead of %(old)s, at %(fee)s net a month.") % values


def next_month() -> date:
    """Return the first day of the next month."""
    return add_months(current_period(), 1)


def move_of(contract: Contract, plan: Plan) -> Move:
    """Work out a move to a plan, with the fee that will be billed: individual terms go along with the contract."""
    is_order = contract.status == Contract.Status.PENDING
    day = timezone.localdate() if is_order else next_month()
    moved = Contract(id=contract.id, plan=plan, frozen_on=contract.frozen_on)
    tariff = moved.tariff(day)
    fee = sum(included_in(moved, day, promoted=False).values(), tariff.terms.monthly_fee)
    return Move(contract.plan, plan, None if is_order else day, fee, typical_rates(tariff), limits(tariff.terms))


def planned_on(contract: Contract, plan: Plan) -> list[tuple[str, list[str]]]:
    """List the changes that are already set for a plan, as they would apply to this contract on it."""
    return [] if contract.frozen_on else versions.planned_changes(Contract(id=contract.id, plan=plan))


def has_own_fee(contract: Contract) -> bool:
    """Tell whether the contract's monthly price was agreed individually, and so would outlast its plan."""
    own_packages = ProductPrice.objects.filter(contract=contract, product__billing=Product.Billing.AHEAD)
    return Term.objects.filter(contract=contract, name="monthly_fee").exists() or own_packages.exists()


def choices(contract: Contract) -> dict[Plan, Decimal]:
    """The plans that the customer may move to, with their monthly prices.

    A fixed term bars the cheaper ones. With an individual fee there are none: staff agree on the new one.
    """
    day = next_month()
    if contract.status != Contract.Status.ACTIVE or not contract.covers(day) or has_own_fee(contract):
        return {}
    is_fixed = contract.is_fixed_on(day) or (contract.fixed_until and contract.terms().renewal_months)
    least = monthly_price(contract.plan, day) if is_fixed else money.ZERO
    plans = contract.plan.offer.plans.filter(Q(is_public=True) | Q(id=contract.plan_id))
    return {
        plan: move_of(contract, plan).fee
        for plan in plans
        if monthly_price(plan, day) >= least and plan != contract.plan_on(day)
    }


@transaction.atomic
def change(contract: Contract, plan: Plan, by_staff: bool = False, actor: str = "") -> Contract:
    """Move the contract to a plan from the next month. Staff may choose any, and a customer one of `choices`.

    Choosing the present plan takes back a change that has not started.
    """
    lifecycle.lock(contract)
    lifecycle.check_allowed(contract, Event.Kind.PLAN_CHOSEN)
    if plan == contract.plan_on(next_month()):
        raise Refusal("plan_not_allowed", _("This is the plan for the next month already."), field="plan")
    if not by_staff and plan not in choices(contract):
        message = LEFT_TO_STAFF if has_own_fee(contract) else _("You cannot move to this plan now.")
        raise Refusal("plan_not_allowed", message, field="plan")
    if plan == contract.plan:
        kind = Event.Kind.PLAN_KEPT
        contract.next_plan = None
        contract.next_plan_from = None
    elif (contract.ends_on or date.max) < next_month():
        raise Refusal("plan_not_allowed", _("The contract ends before the next month."), field="plan")
    else:
        kind = Event.Kind.PLAN_CHOSEN
        contract.next_plan = plan
        contract.next_plan_from = next_month()
    with translation.override(contract.customer.language):
        note = str(move_of(contract, plan))
    lifecycle.record(contract, kind, note=note, actor=actor)
    return contract
