from celery import shared_task

from billing.payments import arrears


@shared_task
def remind_of_debts() -> None:
    arrears.remind()
