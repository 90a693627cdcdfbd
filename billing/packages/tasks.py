"""The periodic tasks that look after packages."""

from celery import shared_task
from django.db.models import Q

from billing.contracts.models import Contract
from billing.ledger.postings import current_period
from billing.packages import grants, usage
from billing.packages.months import open_month
from panel.celery import each_in_turn


@shared_task
def report_usage() -> None:
    """Tell customers whose use has crossed a threshold."""
    usage.report_thresholds()


@shared_task
def tend_packages() -> None:
    """Write off lapsed packages, follow changed allowances, warn of lapses, and open the month where that is due."""
    grants.lapse_overdue()
    usage.follow_allowances()
    usage.warn_of_lapses()
    unopened = Contract.unscoped.filter(Q(opened_month=None) | Q(opened_month__lt=current_period()))
    each_in_turn(open_month, unopened.exclude(status__in=[Contract.Status.PENDING, Contract.Status.ENDED]))
