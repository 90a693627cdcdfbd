from celery import shared_task

from accounts.models import Operator
from messaging.privacy import retention
from panel import sql


@shared_task
def apply_retention() -> None:
    with sql.try_lock("retention") as locked:
        if locked:
            retention.apply(Operator.get())
