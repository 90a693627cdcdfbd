"""The simulator's periodic Celery task."""

from datetime import timedelta

from celery import shared_task
from django.utils import timezone

from messaging.carriers.simulator.models import PhoneMessage

KEPT_FOR = timedelta(days=7)


@shared_task
def forget_old_messages() -> None:
    """Delete what the simulated phones received over a week ago."""
    PhoneMessage.unscoped.filter(received_at__lt=timezone.now() - KEPT_FOR).delete()
