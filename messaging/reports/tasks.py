from celery import shared_task

from messaging.reports import disk


@shared_task
def watch_disk() -> None:
    disk.warn_staff()
