"""The periodic task that reminds customers of their debts."""

from celery import shared_task

from billing.payments import arrears


@shared_task
def remind_of_debts() -> None:
    """Send the free reminders that are due."""
    arrears.remind()
