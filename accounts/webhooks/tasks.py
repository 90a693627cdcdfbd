from datetime import timedelta

from celery import shared_task
from django.utils import timezone

from accounts.webhooks.models import Delivery
from panel import sql

KEPT_FOR = timedelta(days=14)


@shared_task
def forget_old_deliveries() -> None:
    before = timezone.now() - KEPT_FOR
    sql.in_batches(Delivery.unscoped.filter(created_at__lt=before), lambda some: some.delete())
