from celery import shared_task

from messaging.dispatch import receipts, watching
from messaging.dispatch.sweep import sweep


@shared_task
def sweep_queue() -> None:
    sweep()


@shared_task
def expire_receipts() -> None:
    receipts.expire()


@shared_task
def watch_links() -> None:
    watching.warn_staff()
