"""Ordering and giving up own numbers and keywords."""

import re
from typing import Any

from django.db import IntegrityError, transaction
from django.db.models import QuerySet
from django.dispatch import receiver
from django.utils.translation import gettext as _

from accounts.models import Customer
from billing.contracts import lifecycle
from billing.contracts.models import Contract
from billing.contracts.rules import existing_contract
from billing.ledger.postings import lock_books
from billing.offers.products import Product
from billing.packages import orders
from billing.packages.features import order_feature, running_orders
from billing.packages.models import Order
from messaging.carriers.routing import is_simulated
from messaging.inbox import reactions
from messaging.inbox.models import Reaction, Rental, ServiceNumber
from messaging.optouts.rules import asks_to_stop
from messaging.text.values import fold
from panel.errors import Refusal

Kind = ServiceNumber.Kind


def keyword_of(text: str) -> str:
    """Return a message's first word as keywords are stored: in capitals, without marks."""
    found = re.match(r"\W*([a-z0-9]+)", fold(text[:100]))
    return found[1].upper() if found else ""


def free_numbers(customer: Customer) -> QuerySet[ServiceNumber]:
    """Return the numbers that this customer can rent, or have a keyword on.

    A demo customer gets only invented ones, so that it never holds a real number.
    """
    taken = Rental.unscoped.filter(is_active=True, keyword="").values("number")
    numbers = ServiceNumber.objects.exclude(id__in=taken).select_related("activation")
    if customer.is_demo:
        return numbers.filter(is_invented=True)
    return numbers if is_simulated(customer) else numbers.filter(is_invented=False)


@transaction.atomic
def rent(customer: Customer, number: str, keyword: str = "") -> Rental:
    """Rent an own number, or a keyword on a shared or premium one, and order what it costs.

    One order covers all of a customer's keywords of a kind. Each own number has its own, and an activation.
    """
    lock_books(customer.id)
    contract = existing_contract(customer)
    chosen = free_numbers(customer).filter(number=number).first()
    if chosen is None:
        raise Refusal("number_not_free", _("This number is not on offer."), field="number")
    word = "" if chosen.kind == Kind.OWN else fold(keyword.strip()).upper()
    if chosen.kind != Kind.OWN and (not re.fullmatch("[A-Z0-9]{2,20}", word) or asks_to_stop(word)):
        raise Refusal(
            "invalid_keyword",
            _("A keyword has 2 to 20 letters or digits, and is not a word such as STOP."),
            field="keyword",
        )
    order = reusable_order(contract, chosen.kind) or order_feature(contract, chosen.kind)
    if chosen.activation:
        orders.place(customer, chosen.activation.slug)
    try:
        with transaction.atomic():
            return Rental.objects.create(customer=customer, number=chosen, keyword=word, order=order)
    except IntegrityError:
        raise Refusal("keyword_taken", _("This is taken. Choose another."), status=409, field="keyword") from None


def reusable_order(contract: Contract, kind: str) -> Order | None:
    """Return a running order that already pays for another rental of this kind, if there is one."""
    reusable = running_orders(contract, kind)
    if kind == Kind.OWN:
        reusable = reusable.exclude(id__in=Rental.objects.of(contract.customer_id).values("order"))
    return reusable.first()


@transaction.atomic
def give_up(rental: Rental) -> None:
    """End a rental, and stop its recurring fee unless another rental shares the order."""
    lock_books(rental.customer_id)
    _release(Rental.unscoped.filter(id=rental.id))
    if rental.order.product.is_recurring and not Rental.unscoped.filter(order=rental.order, is_active=True).exists():
        orders.stop(rental.order)


@receiver(orders.stopped)
def follow_order(order: Order, **details: Any) -> None:
    """When an order stops, end the rentals or the automatic answers that it paid for."""
    _release(Rental.unscoped.filter(order=order))
    if (
        order.product.feature == Product.Feature.AUTORESPONDER
        and not running_orders(order.contract, order.product.feature).exists()
    ):
        Reaction.objects.of(order.customer_id).filter(action=Reaction.Action.REPLY).delete()


@receiver(lifecycle.ended)
def follow_contract(contract: Contract, **details: Any) -> None:
    """When a contract ends, end all of the customer's rentals."""
    _release(Rental.objects.of(contract.customer_id))


def _release(rentals: QuerySet[Rental]) -> None:
    for reaction in Reaction.unscoped.filter(rental__in=rentals):
        reactions.remove(reaction)
    rentals.update(is_active=False)
