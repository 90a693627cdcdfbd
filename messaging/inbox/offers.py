"""The numbers that a customer can order, and what each order would add to their bill."""

from dataclasses import dataclass
from decimal import Decimal

from django.utils.translation import gettext as _

from accounts.models import Customer
from billing.contracts.catalogue import catalogue
from billing.contracts.rules import existing_contract
from billing.packages.features import feature_prices
from messaging.inbox.models import ServiceNumber
from messaging.inbox.rentals import free_numbers, reusable_order
from panel import money


@dataclass(frozen=True)
class NumberOffer:
    """An own number, or a keyword on another, with its net prices."""

    number: ServiceNumber
    once: Decimal
    monthly: Decimal

    @property
    def prices(self) -> str:
        """The prices in words."""
        sentences = []
        if self.once:
            sentences.append(_("Activation: %(amount)s net, once.") % {"amount": money.display_sum(self.once)})
        if self.monthly:
            sentences.append(_("Fee: %(amount)s net a month.") % {"amount": money.display_sum(self.monthly)})
        if not sentences:
            sentences.append(_("It adds nothing to your bill."))
        if self.number.premium_price:
            amount = money.display_rate(self.number.premium_price)
            sentences.append(_("Whoever writes to it pays %(amount)s net an SMS.") % {"amount": amount})
        return " ".join(sentences)

    @property
    def question(self) -> str:
        """What to ask before ordering it."""
        is_own = self.number.kind == ServiceNumber.Kind.OWN
        question = _("Order the number %(number)s?") if is_own else _("Order a keyword on the number %(number)s?")
        return question % {"number": self.number} + " " + self.prices


def offers_for(customer: Customer) -> list[NumberOffer]:
    """List the free numbers for which the customer's plan has prices."""
    contract = existing_contract(customer)
    features = feature_prices(contract)
    prices = catalogue(contract)
    paid_kinds = {kind for kind in ServiceNumber.Kind.values if reusable_order(contract, kind)}
    offers = []
    for number in free_numbers(customer):
        if number.kind not in features or (number.activation and number.activation not in prices):
            continue
        product, net = features[number.kind]
        fee = money.ZERO if number.kind in paid_kinds else net
        activation = prices[number.activation] if number.activation else money.ZERO
        if product.is_recurring:
            offers.append(NumberOffer(number, once=activation, monthly=fee))
        else:
            offers.append(NumberOffer(number, once=activation + fee, monthly=money.ZERO))
    return offers
