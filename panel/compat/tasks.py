"""Version 1's Celery tasks, which may still wait in Redis under these names. `messaging.duties` does their work."""

from celery import shared_task

from messaging.dispatch.sweep import sweep
from messaging.inbox import reactions
from messaging.inbox.models import InboundMessage
from messaging.schedules.rules import due_schedules
from messaging.sends.models import Slice
from messaging.sends.steering.starting import due_sends, start_if_due
from messaging.sends.writing.expansion import expand_slice
from panel.celery import each_in_turn
from panel.compat.sends import fire


@shared_task(name="messaging.sends.tasks.start_due_sends")
def start_due_sends() -> None:
    each_in_turn(lambda send: start_if_due(send.id), due_sends().only("id"))


@shared_task(name="messaging.sends.tasks.start_send")
def start_send(send_id: int) -> None:
    start_if_due(send_id)


@shared_task(name="messaging.sends.expansion.expand_send")
def expand_send(send_id: int) -> None:
    for slice_id in Slice.unscoped.filter(send=send_id).order_by("id").values_list("id", flat=True):
        expand_slice(slice_id)


@shared_task(name="messaging.sends.tasks.expand_forgotten_sends")
def expand_forgotten_sends() -> None:
    for send_id in Slice.unscoped.values_list("send", flat=True).distinct():
        expand_send(send_id)


@shared_task(name="messaging.schedules.tasks.fire_due_schedules")
def fire_due_schedules() -> None:
    each_in_turn(lambda schedule: fire(schedule.id), due_schedules().only("id"))


@shared_task(name="messaging.schedules.tasks.fire_schedule")
def fire_schedule(schedule_id: int) -> None:
    fire(schedule_id)


@shared_task(name="messaging.dispatch.tasks.sweep_queue")
def sweep_queue() -> None:
    sweep()


@shared_task(name="messaging.inbox.tasks.react_to_inbound")
def react_to_inbound() -> None:
    each_in_turn(reactions.react, InboundMessage.objects.filter(is_handled=False).order_by("id")[:1000])
