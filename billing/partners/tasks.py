"""The periodic task that gives partners their commissions."""

from celery import shared_task

from billing.partners import rules
from billing.partners.models import Referral
from panel.celery import each_in_turn


@shared_task
def credit_partners() -> None:
    """Give every partner the commissions that have become due."""
    each_in_turn(rules.credit, Referral.unscoped.all())
