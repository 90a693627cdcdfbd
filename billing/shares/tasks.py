"""The periodic task that watches networks' shares."""

from celery import shared_task

from billing.contracts.models import Contract
from billing.shares.watching import watch
from panel.celery import each_in_turn


@shared_task
def watch_network_shares() -> None:
    """Check every contract that has not ended for a network with too large a share."""
    each_in_turn(watch, Contract.unscoped.exclude(status=Contract.Status.ENDED).select_related("plan"))
