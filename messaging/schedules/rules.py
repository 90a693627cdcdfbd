"""Saving and firing recurring sends."""

import itertools
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.db.models.signals import pre_delete
from django.dispatch import receiver
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.mail import notify
from accounts.models import User
from accounts.roles import Permission
from billing.contracts import lifecycle
from billing.contracts.models import Contract
from messaging.schedules.models import Schedule
from messaging.schedules.recurrence import Repeat
from messaging.sends.admitting.admission import nobody_to_send_to
from messaging.sends.admitting.audience import Audience
from messaging.sends.admitting.content import SendRequest, check_text_length
from messaging.sends.admitting.needs import naming_what_is_gone
from messaging.sends.admitting.quotes import Quote, check_lists, quote
from messaging.sends.admitting.standing import HOLDS, check_author
from messaging.sends.models import Send, SendStatus
from messaging.sends.steering import control, holding
from messaging.text.parts import Encoding
from panel import sql
from panel.errors import Refusal

MAX_SCHEDULES = 10_000
MAX_MISSED_DAYS = 364  # An earlier day's people have had their date again since.


def check(schedule: Schedule) -> Quote:
    """Check a schedule and set its next time, or raise Refusal. Return that time's quote as it would be today."""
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
    schedule.next_run_at = next(coming_times(schedule), None)
    if schedule.next_run_at is None:
        raise Refusal("invalid_schedule", _("With these dates it would never be sent."), field="ends_on")
    with naming_what_is_gone(schedule.customer, request):
        quoted = quote(schedule.customer, schedule.request_on(timezone.localdate(schedule.next_run_at)))
    if not (quoted.accepted or request.groups or request.all_contacts):  # A group may fill up later.
        raise nobody_to_send_to(quoted)
    return quoted


def has_fired_today(schedule: Schedule) -> bool:
    """Whether a schedule has made its send for today."""
    if schedule.id is None:
        return False
    return Send.objects.of(schedule.customer_id).filter(idempotency_key=schedule.key_on(timezone.localdate())).exists()


def coming_times(schedule: Schedule) -> Iterator[datetime]:
    """Yield the times at which a schedule will fire. It fires once a day, so having fired today it skips today."""
    times = schedule.times_after(timezone.now())
    if has_fired_today(schedule):
        return (moment for moment in times if timezone.localdate(moment) > timezone.localdate())
    return times


@transaction.atomic
def save(schedule: Schedule) -> Schedule:
    """Check and store a schedule. A paused one is not checked, so that one whose group is gone can still be paused."""
    if schedule.is_active:
        check(schedule)
        schedule.pause = ""
    else:
        request = SendRequest(**schedule.request)
        check_lists(request)
        check_text_length(request)
        schedule.next_run_at = None
    if schedule.id is None:
        sql.lock("schedules", schedule.customer_id)
        if Schedule.objects.of(schedule.customer_id).count() >= MAX_SCHEDULES:
            raise Refusal("too_many_schedules", _("You can have at most 10,000 recurring sends. Delete some first."))
    schedule.save()
    return schedule


def due_schedules() -> QuerySet[Schedule]:
    """Return all customers' schedules whose next time has come, earliest first."""
    return Schedule.unscoped.filter(next_run_at__lte=timezone.now()).order_by("next_run_at", "id")


def review(customer_id: int) -> None:
    """Pause a customer's schedules whose token was revoked, or whose user may no longer send."""
    running = Schedule.objects.of(customer_id).exclude(next_run_at=None)
    for user_id, token_id in running.values_list("user", "token").distinct():
        try:
            check_author(customer_id, user_id, token_id)
        except Refusal as refusal:
            _pause(running.filter(user=user_id, token=token_id), HOLDS[refusal.code])


@receiver(pre_delete, sender=User)
def pause_schedules_of_deleted_user(instance: User, **details: Any) -> None:
    """Pause the schedules of a user who is about to be deleted, since they would have no author."""
    running = Schedule.unscoped.filter(user=instance).exclude(next_run_at=None)
    for customer_id in set(running.values_list("customer", flat=True)):
        _pause(running.filter(customer=customer_id), Send.Hold.USER)


@transaction.atomic
def _pause(schedules: QuerySet[Schedule], cause: Send.Hold) -> None:
    """Pause some schedules of one customer, and tell that customer why."""
    first = schedules.defer("request").first()
    if first and schedules.update(is_active=False, pause=cause.value, next_run_at=None):
        notify(first.customer, Permission.SEND, "schedules_paused", {"cause": cause.label})


@transaction.atomic
def make_send(schedule_id: int) -> Send | None:
    """Turn a due schedule into a due send, which is then admitted and started like any other.

    After a long stop only the latest missed time counts, and that send is held if it is badly late. On contacts' dates
    each day has other people, so each missed day makes its own send. The last one is returned.
    """
    now = timezone.now()
    schedule = (
        Schedule.unscoped.filter(id=schedule_id, next_run_at__lte=now).select_for_update(skip_locked=True).first()
    )
    if schedule is None or schedule.next_run_at is None:
        return None
    try:
        check_author(schedule.customer_id, schedule.user_id, schedule.token_id)
    except Refusal:
        review(schedule.customer_id)
        return None
    later = itertools.takewhile(lambda moment: moment <= now, schedule.times_after(schedule.next_run_at))
    *missed, latest = [schedule.next_run_at, *later]
    schedule.next_run_at = next(schedule.times_after(now), None)
    schedule.save(update_fields=["next_run_at"])
    send = None
    if schedule.repeat == Repeat.ANNIVERSARY:
        for due in missed[-MAX_MISSED_DAYS:]:
            if people := _count_recipients(schedule, due):
                send = _store_send(schedule, due, people)
    people = _count_recipients(schedule, latest)
    if schedule.repeat == Repeat.ANNIVERSARY and people == 0:
        return send
    return _store_send(schedule, latest, len(schedule.request.get("to", ())) if people is None else people)


def _count_recipients(schedule: Schedule, due: datetime) -> int | None:
    """Count the recipients of a schedule's send at one time. Return None if they cannot be found.

    Starting the send then finds the same fault, and tells the customer.
    """
    request = schedule.request_on(timezone.localdate(due))
    try:
        members = Audience(schedule.customer, request, names=(), is_priced=lambda direction: True).members()
    except Refusal:
        return None
    return len(request.to) + (0 if members is None else members.count())


def _store_send(schedule: Schedule, due: datetime, expected: int) -> Send:
    """Store a schedule's send for one time, unless it has made one for that day."""
    day = timezone.localdate(due)
    request = schedule.request_on(day)
    send, _created = Send.unscoped.get_or_create(
        customer=schedule.customer,
        idempotency_key=schedule.key_on(day),
        defaults={
            "status": SendStatus.SCHEDULED,
            "send_at": due,
            "request": request.stored(),
            "user": schedule.user,
            "token": schedule.token,
            "type": request.message_type,
            "sender": request.sender,
            "text": request.text,
            "subject": request.subject,
            "files": list(request.files),
            "accepted": expected,
            # Known once it starts.
            "encoding": Encoding.GSM7.value,
            "parts": 0,
        },
    )
    return send


@receiver(lifecycle.ended)
def stop_everything(contract: Contract, **details: Any) -> None:
    """When a contract ends, switch off the customer's schedules and cancel their open sends."""
    active = Schedule.objects.of(contract.customer_id).filter(is_active=True)
    active.update(is_active=False, pause=Schedule.Pause.CONTRACT, next_run_at=None)
    for send in holding.open_sends(contract.customer_id).only("id"):
        control.cancel(send)
