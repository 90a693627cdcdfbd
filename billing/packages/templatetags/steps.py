"""Template tags with which an email says what the dashboard says, in its reader's language and for their role.

Django loads every tag library while the admin's theme is still being imported. The rules lead back to that theme, so
each function here imports its own.
"""

from collections.abc import Collection
from typing import TYPE_CHECKING

from django import template

from accounts.models import Customer
from billing.offers.products import Product

if TYPE_CHECKING:
    from billing.contracts.next_steps import NextStep
    from billing.packages.steps import Step

register = template.Library()


@register.simple_tag
def next_steps(customer: Customer, permissions: Collection[str]) -> "list[Step]":
    from billing.packages import funds, steps

    return steps.steps_for(funds.Funds.as_they_stand(customer), permissions)


@register.simple_tag
def after_packages(customer: Customer, permissions: Collection[str]) -> "NextStep":
    from billing.packages import funds, steps

    return steps.after_packages(funds.Funds.as_they_stand(customer), permissions)


@register.filter
def how_it_is_paid(product: Product) -> str:
    from billing.packages import shop

    return shop.how_it_is_paid(product)
