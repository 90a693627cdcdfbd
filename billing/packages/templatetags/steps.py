"""Template tags with which an email says what the dashboard says, in its reader's language and for their role."""

from collections.abc import Collection

from django import template

from accounts.models import Customer
from billing.contracts.next_steps import NextStep
from billing.packages import shop, steps
from billing.packages.funds import Funds

register = template.Library()
register.filter(shop.how_it_is_paid)


@register.simple_tag
def next_steps(customer: Customer, permissions: Collection[str]) -> list[steps.Step]:
    return steps.steps_for(Funds.as_they_stand(customer), permissions)


@register.simple_tag
def after_packages(customer: Customer, permissions: Collection[str]) -> NextStep:
    return steps.after_packages(Funds.as_they_stand(customer), permissions)
