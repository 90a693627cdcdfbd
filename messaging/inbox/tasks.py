"""The inbox's periodic Celery task."""

from celery import shared_task

from messaging.inbox.receiving import join_overdue


@shared_task
def join_overdue_fragments() -> None:
    """Store the long inbound messages whose missing parts are not coming."""
    join_overdue()
