from celery import shared_task
from django.utils import timezone

from messaging.schedules import rules
from messaging.schedules.models import Schedule


@shared_task
def fire_due_schedules() -> None:
    for schedule_id in Schedule.unscoped.filter(next_run_at__lte=timezone.now()).values_list("id", flat=True):
        fire_schedule.apply_async((schedule_id,), expires=10)


@shared_task
def fire_schedule(schedule_id: int) -> None:
    rules.fire(schedule_id)
