"""The periodic task that closes finished months."""

import functools

from celery import shared_task
from django.db.models import Min
from django.utils import timezone

from accounts.models import Operator
from billing.contracts.models import Contract
from billing.dates import add_months, month_of
from billing.ledger.postings import current_period
from billing.periods import closing
from panel import sql
from panel.celery import each_in_turn


@shared_task
def close_months() -> None:
    """Close every finished month that is still open, oldest first, so that it catches up after a stop.

    Months that ended before a customer was added are left to the command `close_period`.
    """
    first_created = Contract.unscoped.aggregate(first=Min("created_at"))["first"]
    if first_created is None or not Operator.get().can_invoice:
        return
    with sql.try_lock("closing") as locked:
        period = timezone.localdate(first_created).replace(day=1)
        while locked and period < current_period():
            contracts = closing.unclosed_contracts(period).filter(created_at__date__lte=month_of(period).last)
            each_in_turn(functools.partial(closing.close, period=period), contracts)
            period = add_months(period, 1)
