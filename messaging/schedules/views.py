"""The calendar of scheduled and recurring sends."""

import calendar
from collections import defaultdict
from datetime import timedelta

from django.contrib import messages
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from accounts import audit
from accounts.access import CustomerRequest, customer_view
from accounts.roles import Permission
from messaging.composer import confirmations
from messaging.schedules import rules
from messaging.schedules.agenda import (
    MAX_SCHEDULES_IN_CALENDAR,
    MAX_SENDS,
    Event,
    events_of_schedule,
    events_of_sends,
    rows_of,
)
from messaging.schedules.models import WEEKDAYS, Schedule
from messaging.sends.reading.history import day_range
from panel import memo
from panel.pages import month_named, reporting


@customer_view(Permission.READ)
def month(request: CustomerRequest) -> HttpResponse:
    """Show one month of the calendar, and the list of recurring sends."""
    first = month_named(request.GET.get("month", ""))
    weeks = calendar.Calendar().monthdatescalendar(first.year, first.month)
    start, end = day_range(weeks[0][0], weeks[-1][-1])
    with memo.remembering_for(request.customer.id):
        rows = rows_of(request.customer)
    events = events_of_sends(request.customer, start, end)
    running = sum(row.schedule.next_run_at is not None for row in rows)
    is_cut_short = len(events) == MAX_SENDS or running > MAX_SCHEDULES_IN_CALENDAR
    may_edit = Permission.SEND in request.membership.permissions
    for row in rows:
        url = reverse("edit-schedule", args=[row.schedule.id]) if may_edit else f"#schedule-{row.schedule.id}"
        events += events_of_schedule(row, start, end, url)
    by_day: dict[object, list[Event]] = defaultdict(list)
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
        "is_cut_short": is_cut_short,
        "rows": rows,
    }
    return render(request, "schedules/calendar.html", context)


@require_POST
@customer_view(Permission.SEND)
def set_active(request: CustomerRequest, id: int, active: bool) -> HttpResponse:
    """Pause or resume a recurring send. One that is in that state already stays as it is."""
    with reporting(request, ""), transaction.atomic():
        schedule = get_object_or_404(Schedule.objects.of(request.customer).select_for_update(), id=id)
        if schedule.is_active != active:
            schedule.is_active = active
            if active:  # Whoever resumes it answers for it from now on.
                schedule.user = request.user
                schedule.token = None
            rules.save(schedule)
            audit.record(request, audit.Action.SEND_RESUMED if active else audit.Action.SEND_PAUSED, schedule)
        if active:
            messages.success(request, confirmations.of_schedule(_("The recurring send has been resumed."), schedule))
        else:
            messages.success(request, _("The recurring send has been paused. It sends nothing until you resume it."))
    return redirect("calendar")


@require_POST
@customer_view(Permission.SEND)
def remove(request: CustomerRequest, id: int) -> HttpResponse:
    """Delete a recurring send."""
    schedule = get_object_or_404(Schedule.objects.of(request.customer), id=id)
    schedule.delete()
    audit.record(request, audit.Action.SEND_CANCELLED, schedule)
    messages.success(request, _("The recurring send has been deleted."))
    return redirect("calendar")
