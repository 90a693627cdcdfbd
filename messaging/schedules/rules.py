"""Saving and firing recurring sends."""

import contextlib
import itertools
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.dispatch import receiver
from django.utils import timezone
from django.utils.translation import gettext as _

from billing.contracts import lifecycle
from billing.contracts.models import Contract
from messaging.schedules.models import Schedule
from messaging.schedules.recurrence import Repeat
from messaging.sends import control
from messaging.sends.accepting import nobody_to_send_to
from messaging.sends.audience import Audience
from messaging.sends.models import PARKED, Send, SendStatus
from messaging.sends.quotes import Quote, quote
from messaging.sends.starting import start_if_due
from messaging.text.parts import Encoding
from panel.errors import Refusal


def check(schedule: Schedule) -> Quote:
    """Sets its next time, and returns the quote for that time's send as it would be today."""
    request = schedule.request_on(timezone.localdate())
    if schedule.repeat == Repeat.WEEKLY and not schedule.weekdays:
        raise Refusal("invalid_schedule", _("Choose at least one day of the week."), field="weekdays")
    if schedule.repeat == Repeat.MONTHLY and not schedule.day_of_month:
        raise Refusal("invalid_schedule", _("Give the day of the month."), field="day_of_month")
    if schedule.repeat == Repeat.ANNIVERSARY and (request.to or not (request.groups or request.all_contacts)):
        raise Refusal(
            "invalid_schedule", _("A send on a contact's date goes to groups, not to listed numbers."), field="to"
        )
    if schedule.repeat == Repeat.ANNIVERSARY and not schedule.date_field:
        raise Refusal("invalid_schedule", _("Choose a date field."), field="date_field")
    if schedule.starts_on and schedule.starts_on > timezone.localdate() + timedelta(days=731):
        raise Refusal("send_at_too_far", _("A send can be scheduled at most two years ahead."), field="starts_on")
    schedule.next_run_at = next(schedule.times_after(timezone.now()), None)
    if schedule.next_run_at is None:
        raise Refusal("invalid_schedule", _("With these dates it would never be sent."), field="ends_on")
    quoted = quote(schedule.customer, schedule.request_on(timezone.localdate(schedule.next_run_at)))
    if not (quoted.accepted or request.groups or request.all_contacts):  # A group may fill up later.
        raise nobody_to_send_to(quoted)
    return quoted


def save(schedule: Schedule) -> Schedule:
    """A paused schedule is not checked, so that one whose group is gone can still be paused."""
    if schedule.is_active:
        check(schedule)
    else:
        schedule.next_run_at = None
    schedule.save()
    return schedule


def fire(schedule_id: int) -> None:
    if send := _make_send(schedule_id):
        start_if_due(send.id)


@transaction.atomic
def _make_send(schedule_id: int) -> Send | None:
    """After a long stop only the latest missed time counts, and that send is held if it is badly late."""
    now = timezone.now()
    schedule = (
        Schedule.unscoped.filter(id=schedule_id, next_run_at__lte=now).select_for_update(skip_locked=True).first()
    )
    if schedule is None or schedule.next_run_at is None:
        return None
    due = max(
        [
            schedule.next_run_at,
            *itertools.takewhile(lambda each: each <= now, schedule.times_after(schedule.next_run_at)),
        ]
    )
    schedule.next_run_at = next(schedule.times_after(now), None)
    schedule.save(update_fields=["next_run_at"])
    day = timezone.localdate(due)
    request = schedule.request_on(day)
    if request.anniversary:
        with contextlib.suppress(Refusal):  # Starting the send finds the same fault, and tells the customer.
            members = Audience(schedule.customer, request, (), bool).members()
            if members is not None and not members.exists():
                return None
    return Send.unscoped.get_or_create(
        customer=schedule.customer,
        idempotency_key=f"schedule:{schedule.id}:{day}",
        defaults={
            "status": SendStatus.SCHEDULED,
            "send_at": due,
            "request": request.stored(),
            "user": schedule.user,
            "token": schedule.token,
            "type": request.message_type,
            "sender": request.sender,
            "text": request.text,
            # Known once it starts.
            "encoding": Encoding.GSM7.value,
            "parts": 0,
            "accepted": 0,
        },
    )[0]


@receiver(lifecycle.ended)
def stop_everything(contract: Contract, **details: Any) -> None:
    Schedule.objects.of(contract.customer_id).update(is_active=False, next_run_at=None)
    unfinished = Send.objects.of(contract.customer_id).filter(
        status__in=[SendStatus.SCHEDULED, SendStatus.SENDING, *PARKED]
    )
    for send in unfinished.defer(*Send.BULKY):
        control.cancel(send)
