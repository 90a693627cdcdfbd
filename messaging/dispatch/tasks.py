from celery import shared_task

from messaging.dispatch import receipts, watching


@shared_task
def expire_receipts() -> None:
    receipts.expire()


@shared_task
def watch_links() -> None:
    watching.warn_staff()
