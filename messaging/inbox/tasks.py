from celery import shared_task

from messaging.inbox.receiving import join_overdue


@shared_task
def join_overdue_fragments() -> None:
    join_overdue()
