"""The periodic task that gives refunds for outages."""

from datetime import timedelta

from celery import shared_task
from django.utils import timezone

from accounts.mail import notify
from accounts.roles import Permission
from billing.claims import refunds
from billing.claims.models import Outage
from billing.contracts.models import Contract, Event
from panel.celery import each_in_turn

LOOK_BACK = timedelta(days=400)


@shared_task
def grant_outage_refunds() -> None:
    """Give the refunds that need no claim, and tell customers of those that they can claim.

    A refund that still waits for its invoice is reduced if it is no longer earned.
    """
    waiting = refunds.refund_items().filter(billed_with="", net__lt=0)
    each_in_turn(_reduce, Contract.unscoped.filter(id__in=waiting.values("contract")))
    if Outage.objects.filter(kind=Outage.Kind.FAULT, ends_at__gt=timezone.now() - LOOK_BACK).exists():
        unclosed = Contract.unscoped.exclude(activated_on=None).exclude(events__kind=Event.Kind.CLOSED)
        each_in_turn(_grant, unclosed.select_related("plan", "customer"))


def _reduce(contract: Contract) -> None:
    refunds.take_back_excess(contract, also_invoiced=False)


def _grant(contract: Contract) -> None:
    owed = refunds.owed_to(contract)
    if any(refund.claim_by is None for refund in owed):
        refunds.give(contract, claimed=False)
    for refund in owed:
        if refund.claim_by:
            key = f"claim:{contract.id}:{refund.key}"
            notify(contract.customer, Permission.BILLING, "refund_to_claim", {"refund": refund}, key)
