"""The calendar of scheduled and recurring sends."""

import calendar
import itertools
from collections import defaultdict
from datetime import datetime, timedelta
from typing import NamedTuple

from django.contrib import messages
from django.db.models.fields.json import KT
from django.db.models.functions import Left
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from accounts.access import CustomerRequest, customer_view
from accounts.roles import Permission
from messaging.schedules import rules
from messaging.schedules.models import WEEKDAYS, Schedule
from messaging.sends.models import Send, SendStatus
from messaging.sends.reading.history import day_range
from panel.pages import month_named, reporting

MAX_SENDS = 1000
MAX_SCHEDULES_IN_CALENDAR = 200


class Event(NamedTuple):
    """One entry in the calendar: a send, or a future time of a schedule."""

    at: datetime
    text: str
    status: str
    url: str


@customer_view(Permission.READ)
def month(request: CustomerRequest) -> HttpResponse:
    """Show one month of the calendar, and the list of recurring sends."""
    first = month_named(request.GET.get("month", ""))
    weeks = calendar.Calendar().monthdatescalendar(first.year, first.month)
    start, end = day_range(weeks[0][0], weeks[-1][-1])
    sends = Send.objects.of(request.customer).filter(send_at__range=(start, end)).exclude(status=SendStatus.CANCELLED)
    shown = sends.order_by("send_at").values_list("id", "send_at", "text", "status")[:MAX_SENDS]
    events = [Event(at, text, status, reverse("send", args=[send_id])) for send_id, at, text, status in shown if at]
    own = Schedule.objects.of(request.customer).defer("request").annotate(text=Left(KT("request__text"), 200))
    schedules = list(own.order_by("id"))
    may_edit = Permission.SEND in request.membership.permissions
    running = [schedule for schedule in schedules if schedule.next_run_at]
    for schedule in running[:MAX_SCHEDULES_IN_CALENDAR]:
        times = itertools.takewhile(lambda at: at <= end, schedule.times_after(max(start, timezone.now())))
        url = reverse("edit-schedule", args=[schedule.id]) if may_edit else f"#schedule-{schedule.id}"
        events += [Event(at, schedule.text or "", "recurring", url) for at in times]
    by_day = defaultdict(list)
    for event in sorted(events):
        by_day[timezone.localdate(event.at)].append(event)
    context = {
        "month": first,
        "earlier": first - timedelta(days=1),
        "later": first + timedelta(days=31),
        "today": timezone.localdate(),
        "weekdays": WEEKDAYS,
        "days": [(day, by_day[day]) for week in weeks for day in week],
        "is_empty": not events,
        "is_cut_short": len(shown) == MAX_SENDS or len(running) > MAX_SCHEDULES_IN_CALENDAR,
        "schedules": schedules,
    }
    return render(request, "schedules/calendar.html", context)


@require_POST
@customer_view(Permission.SEND)
def set_active(request: CustomerRequest, id: int, active: bool) -> HttpResponse:
    """Pause or resume a recurring send."""
    schedule = get_object_or_404(Schedule.objects.of(request.customer), id=id)
    schedule.is_active = active
    if active:  # Whoever resumes it answers for it from now on.
        schedule.user = request.user
        schedule.token = None
    with reporting(request, _("Your changes have been saved.")):
        rules.save(schedule)
    return redirect("calendar")


@require_POST
@customer_view(Permission.SEND)
def remove(request: CustomerRequest, id: int) -> HttpResponse:
    """Delete a recurring send."""
    get_object_or_404(Schedule.objects.of(request.customer), id=id).delete()
    messages.success(request, _("The recurring send has been deleted."))
    return redirect("calendar")
