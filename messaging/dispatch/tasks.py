"""Dispatch's periodic Celery tasks."""

from celery import shared_task

from messaging.dispatch import receipts, watching


@shared_task
def expire_receipts() -> None:
    """Mark as unknown the messages whose receipts are overdue."""
    receipts.expire()


@shared_task
def watch_links() -> None:
    """Email staff about links that are down or stuck."""
    watching.warn_staff()
