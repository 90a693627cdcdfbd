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
    if Outage.objects.filter(kind=Outage.Kind.FAULT, ends_at__gt=timezone.now() - LOOK_BACK).exists():
        unclosed = Contract.unscoped.exclude(activated_on=None).exclude(events__kind=Event.Kind.CLOSED)
        each_in_turn(_grant, unclosed.select_related("plan", "customer"))


def _grant(contract: Contract) -> None:
    owed = refunds.owed_to(contract)
    if any(each.claim_by is None for each in owed):
        refunds.give(contract, claimed=False)
    for each in (each for each in owed if each.claim_by):
        notify(
            contract.customer,
            Permission.BILLING,
            "refund_to_claim",
            {"refund": each},
            f"claim:{contract.id}:{each.key}",
        )
