"""Reading a day's tariff from the database."""

from datetime import date

from django.db.models import Q

from billing.offers.models import Plan, Price, Term
from billing.offers.rating import Rate, Tariff
from billing.offers.terms import Terms
from panel import memo


def load_terms(plan: Plan, day: date, contract_id: int | None = None, frozen_on: date | None = None) -> Terms:
    """Read the terms of a plan on a day, with a contract's own terms over them if one is named."""
    rows = Term.objects.filter(applying(plan, day, contract_id, frozen_on))
    # Later rows overwrite earlier ones.
    ordered = sorted(rows, key=lambda term: (-term.layer, term.valid_from))
    return Terms.from_stored({term.name: term.value for term in ordered})


@memo.remembered
def load_tariff(plan: Plan, day: date, contract_id: int | None = None, frozen_on: date | None = None) -> Tariff:
    """Read the terms and prices of a plan on a day, with a contract's own if one is named.

    Of each layer's prices for a service and a destination, only the latest is kept. `Tariff.rate` chooses between the
    layers.
    """
    prices = Price.objects.filter(applying(plan, day, contract_id, frozen_on)).select_related("destination")
    latest = {(price.layer, price.service, price.destination_id): price for price in prices.order_by("valid_from")}
    return Tariff(
        load_terms(plan, day, contract_id, frozen_on),
        [
            Rate(price.layer, price.service, price.destination.area, price.amount, price.per_message)
            for price in latest.values()
        ],
    )


def applying(plan: Plan, day: date, contract_id: int | None = None, frozen_on: date | None = None) -> Q:
    """Build the filter for the rows of the offer, the plan and the contract that have started by `day`.

    After `frozen_on`, changes of the offer and the plan do not reach the contract.
    """
    last_start = min(day, frozen_on or day)
    general = (Q(offer=plan.offer_id) | Q(plan=plan.id)) & Q(valid_from__lte=last_start)
    if contract_id:
        return general | Q(contract=contract_id, valid_from__lte=day)
    return general
