"""The periodic task that moves contracts on as their dates come."""

from celery import shared_task
from django.db.models import Q
from django.utils import timezone

from accounts.mail import notify
from accounts.roles import Permission
from billing.contracts import copies, endings, lifecycle, versions
from billing.contracts.models import Contract, Event, Item
from billing.contracts.summary import summary_of
from billing.offers.models import Version
from panel.celery import each_in_turn

REMINDER_DAYS = (7, 30)


@shared_task
def tend_contracts() -> None:
    """Take the steps that are due, remind of renewals, announce versions, complete copies and close contracts."""
    today = timezone.localdate()
    in_force = Contract.unscoped.filter(status__in=lifecycle.IN_FORCE)
    fixed = in_force.exclude(fixed_until=None).exclude(events__kind=Event.Kind.INDEFINITE)
    each_in_turn(lifecycle.catch_up, in_force.filter(Q(ends_on__lt=today) | Q(next_plan_from__lte=today)))
    each_in_turn(_remind, fixed.select_related("plan", "customer"))
    each_in_turn(versions.announce_if_last_day, Version.objects.filter(announced_on=None))
    copies.complete_all()
    ended = Contract.unscoped.filter(status=Contract.Status.ENDED).exclude(activated_on=None)
    owed_a_refund = Q(id__in=Item.unscoped.filter(billed_with="", net__lt=0).values("contract"))
    each_in_turn(endings.close_if_settled, ended.filter(~Q(events__kind=Event.Kind.CLOSED) | owed_a_refund))


def _remind(contract: Contract) -> None:
    """Email the customer that the deadline to decline renewal is near.

    After a stop, only the reminder that is still of use goes.
    """
    summary = summary_of(contract)
    if summary.non_renewal_deadline and not contract.ends_on:
        days_left = (summary.non_renewal_deadline - timezone.localdate()).days
        if days := next((threshold for threshold in REMINDER_DAYS if 0 <= days_left <= threshold), None):
            key = f"renewal:{contract.id}:{contract.fixed_until}:{days}"
            notify(contract.customer, Permission.MANAGE, "renewal", {"summary": summary}, key)
