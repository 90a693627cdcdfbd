from celery import shared_task
from django.utils import timezone

from messaging.sends.expansion import expand_send
from messaging.sends.models import Send, SendStatus, Slice
from messaging.sends.starting import start_if_due


@shared_task
def start_due_sends() -> None:
    """One task for each send, so that a large or faulty one delays no other."""
    due = Send.unscoped.filter(status=SendStatus.SCHEDULED, send_at__lte=timezone.now())
    for send_id in due.order_by("send_at").values_list("id", flat=True)[:1000]:
        start_send.apply_async((send_id,), expires=10)


@shared_task
def start_send(send_id: int) -> None:
    start_if_due(send_id)


@shared_task
def expand_forgotten_sends() -> None:
    """Picks up sends whose task or worker was lost."""
    for send_id in Slice.unscoped.values_list("send", flat=True).distinct():
        expand_send.apply_async((send_id,), expires=5)
