"""The periodic task that trims the log of deliveries."""

from datetime import timedelta

from celery import shared_task
from django.utils import timezone

from accounts.webhooks.models import Delivery
from panel import sql

KEPT_FOR = timedelta(days=14)


@shared_task
def forget_old_deliveries() -> None:
    """Delete the deliveries that are older than `KEPT_FOR`."""
    before = timezone.now() - KEPT_FOR
    sql.in_batches(Delivery.unscoped.filter(created_at__lt=before), lambda batch: batch.delete())
