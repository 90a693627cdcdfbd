from celery import shared_task
from django.utils import timezone

from panel.cache.models import Entry


@shared_task
def forget_expired_entries() -> None:
    Entry.objects.filter(expires__lt=timezone.now()).delete()
