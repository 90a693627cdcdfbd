"""Sends and their messages."""

import itertools
import time
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from django.contrib import messages
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from accounts.access import CustomerRequest, customer_view
from accounts.roles import Permission
from billing.ledger.balances import cost_of_sends
from messaging.preferences.models import preferences_of
from messaging.reports.export import export_messages
from messaging.reports.figures import send_report, send_rows, status_counts
from messaging.sends.admitting.audience import UNREACHED
from messaging.sends.forms import HistoryFilter, SpreadForm
from messaging.sends.models import Send, SendStatus
from messaging.sends.reading.history import find_messages, is_partial, with_sends
from messaging.sends.steering import control
from messaging.text.outcomes import MessageStatus
from messaging.text.phones import Rejection
from panel.errors import Refusal
from panel.pages import reporting
from panel.paging import page_of

REJECTED_SHOWN = 100
MAX_SECONDS_FOR_HELD = 10  # Of one click. The list then shows how many held sends are left.
WATCHED_FOR = timedelta(minutes=10)


@customer_view(Permission.READ)
def sends(request: CustomerRequest) -> HttpResponse:
    """List the customer's sends, or only the held ones."""
    own = Send.objects.of(request.customer).defer(*Send.BULKY)
    only_held = "held" in request.GET
    page = page_of(request, own.filter(status=SendStatus.HELD).exclude(hold=Send.Hold.STAFF) if only_held else own, 25)
    context = {
        "page": page,
        "rows": send_rows(request.customer, page.items),
        "only_held": only_held,
        "held_count": control.held_for_customer(request.customer).count(),
    }
    return render(request, "sends/list.html", context)


@customer_view(Permission.READ)
def send(request: CustomerRequest, id: int) -> HttpResponse:
    """Show one send's progress, cost and messages. The page refreshes itself while they can change."""
    found = get_object_or_404(Send.objects.of(request.customer), id=id)
    report = send_report(found)
    now = timezone.now()
    counts = status_counts(found, report)
    in_motion = MessageStatus.QUEUED in counts or MessageStatus.SENT in counts
    context = {
        "send": found,
        "report": report,
        "gone": found.accepted - counts.get(MessageStatus.QUEUED, 0),
        "unreached": sum(counts.get(status, 0) for status in UNREACHED),
        "left_out": sum(found.left_out.values()),
        "spread_form": SpreadForm(),
        "counts": [(MessageStatus(status), count) for status, count in counts.items()],
        "cost": cost_of_sends(request.customer, [found.id]).get(found.id),
        "rejected": [(typed, Rejection(code).label) for typed, code in found.rejected[:REJECTED_SHOWN]],
        "opens_at": preferences_of(request.customer.id).next_opening(now)
        if found.status == SendStatus.SENDING
        else None,
    }
    if in_motion and found.started_at and (found.status == SendStatus.SENDING or now - found.started_at < WATCHED_FOR):
        context["refresh_seconds"] = 1 if found.accepted <= 1000 else 3
    elif found.is_open:
        context["refresh_seconds"] = 10
    return render(request, "sends/detail.html", context | _messages(request, send=found.id))


@customer_view(Permission.READ)
def history(request: CustomerRequest) -> HttpResponse:
    """List and search all of the customer's messages."""
    return render(request, "sends/history.html", _messages(request))


def _messages(request: CustomerRequest, send: int | None = None) -> dict[str, Any]:
    form = HistoryFilter(request.GET)
    if not form.is_valid():
        return {"filter": form, "page": None}
    given = form.cleaned_data
    found = with_sends(find_messages(request.customer, send, **given))
    page = page_of(request, found, order="-created_at" if given["since"] or given["until"] else "-id")
    return {"filter": form, "page": page, "is_partial": is_partial(given["to"])}


@require_POST
@customer_view(Permission.SEND)
def cancel(request: CustomerRequest, id: int) -> HttpResponse:
    """Cancel whatever of a send has not left."""
    control.cancel(get_object_or_404(Send.objects.of(request.customer), id=id))
    messages.success(request, _("Whatever had not left has been cancelled, and you do not pay for it."))
    return redirect("send", id)


@require_POST
@customer_view(Permission.SEND)
def resume(request: CustomerRequest, id: int) -> HttpResponse:
    """Let a paused or held send go on."""
    with reporting(request, _("The send has been resumed.")):
        control.resume(get_object_or_404(Send.objects.of(request.customer), id=id), user=request.user)
    return redirect("send", id)


@require_POST
@customer_view(Permission.SEND)
def resume_held(request: CustomerRequest) -> HttpResponse:
    """Resume the customer's held sends, and show why any of them cannot go."""
    resumed = 0
    refusals = set()
    for held in _held_sends_for_a_while(request):
        try:
            control.resume(held, user=request.user)
            resumed += 1
        except Refusal as refusal:
            refusals.add(str(refusal))
    for refusal_text in sorted(refusals)[:3]:
        messages.error(request, refusal_text)
    if resumed:
        messages.success(request, _("Sends resumed: %(count)d.") % {"count": resumed})
    return redirect("sends")


@require_POST
@customer_view(Permission.SEND)
def cancel_held(request: CustomerRequest) -> HttpResponse:
    """Cancel the held sends that the customer could resume."""
    for held in _held_sends_for_a_while(request):
        control.cancel(held)
    messages.success(request, _("Whatever had not left has been cancelled, and you do not pay for it."))
    return redirect("sends")


def _held_sends_for_a_while(request: CustomerRequest) -> Iterator[Send]:
    deadline = time.monotonic() + MAX_SECONDS_FOR_HELD
    return itertools.takewhile(lambda send: time.monotonic() < deadline, control.held_for_customer(request.customer))


@require_POST
@customer_view(Permission.SEND)
def pause(request: CustomerRequest, id: int) -> HttpResponse:
    """Pause a send that is under way."""
    with reporting(request, _("The send has been paused.")):
        control.pause(get_object_or_404(Send.objects.of(request.customer), id=id))
    return redirect("send", id)


@require_POST
@customer_view(Permission.SEND)
def spread(request: CustomerRequest, id: int) -> HttpResponse:
    """Change the pace of what is left of a send."""
    found = get_object_or_404(Send.objects.of(request.customer), id=id)
    form = SpreadForm(request.POST)
    if form.is_valid():
        with reporting(request, _("The pace has been changed.")):
            control.spread(found, form.cleaned_data["spread_minutes"] or 0)
    return redirect("send", id)


@customer_view(Permission.READ)
def export(request: CustomerRequest, id: int) -> HttpResponseBase:
    """Download a send's messages as a file."""
    found = get_object_or_404(Send.objects.of(request.customer), id=id)
    with reporting(request, ""):
        return export_messages(request, request.customer, found.messages.all(), request.GET.get("format", ""))
    return redirect("send", id)
