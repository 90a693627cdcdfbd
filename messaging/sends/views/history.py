"""Sends and their messages."""

import contextlib
import itertools
import time
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from django.contrib import messages
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from accounts import audit
from accounts.access import CustomerRequest, customer_view
from accounts.roles import Permission
from billing.ledger.balances import cost_of_sends
from messaging.reports.export import export_messages
from messaging.reports.figures import send_report, send_rows, status_counts
from messaging.sends.admitting.audience import UNREACHED, reasons_left_out
from messaging.sends.forms import HistoryFilter, SpreadForm
from messaging.sends.models import Send, SendStatus
from messaging.sends.reading.history import is_partial, with_sends
from messaging.sends.steering import control
from messaging.sends.steering.causes import gone_from
from messaging.sends.steering.timing import departure_of
from messaging.sends.views import wording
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
    held = control.held_for_customer(request.customer)
    held_count = held.count()
    context = {
        "page": page,
        "rows": send_rows(request.customer, page.items),
        "only_held": only_held,
        "held_count": held_count,
    }
    if only_held and held_count and Permission.SEND in request.membership.permissions:
        context["resume_question"] = wording.before_resuming(request.customer, held)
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
        "departure": departure_of(found),
        "missing": gone_from(found),
        "reasons_left_out": reasons_left_out(found.left_out, found.rejected),
    }
    if found.is_open and Permission.SEND in request.membership.permissions:
        context["cancel_question"] = wording.before_cancelling(found, counts)
        if found.awaits_customer and not (found.started_at or found.is_for_later):
            this_send = Send.objects.of(request.customer).filter(id=id)
            context["start_question"] = wording.before_resuming(request.customer, this_send)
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
    found = with_sends(form.messages(request.customer, send))
    page = page_of(request, found, order="-time" if given["since"] or given["until"] else "-id")
    return {"filter": form, "page": page, "is_partial": is_partial(given["to"])}


@require_POST
@customer_view(Permission.SEND)
def cancel(request: CustomerRequest, id: int) -> HttpResponse:
    """Cancel whatever of a send has not left, and say what that was."""
    found = get_object_or_404(Send.objects.of(request.customer), id=id)
    was_open = found.is_open
    control.cancel(found)
    found.refresh_from_db()
    if found.status == SendStatus.CANCELLED:
        if was_open:
            audit.record(request, audit.Action.SEND_CANCELLED, found)
        messages.success(request, wording.what_became_of(found))
    else:
        messages.warning(request, wording.too_late_for(found))
    return redirect("send", id)


@require_POST
@customer_view(Permission.SEND)
def resume(request: CustomerRequest, id: int) -> HttpResponse:
    """Let a paused or held send go on."""
    with _steering(request, id) as found:
        control.resume(found, user=request.user)
        audit.record(request, audit.Action.SEND_RESUMED, found)
        found.refresh_from_db()
        messages.success(request, wording.after_resuming(found))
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
            audit.record(request, audit.Action.SEND_RESUMED, held, customer=request.customer)
            resumed += 1
        except Refusal as refusal:
            refusals.add(str(refusal))
    for refusal_text in sorted(refusals)[:3]:
        messages.error(request, refusal_text)
    if resumed:
        messages.success(request, _("Sends resumed: %(count)d.") % {"count": resumed})
    elif not refusals:
        messages.warning(request, _("No send is held any longer, so nothing has changed."))
    return redirect("sends")


@require_POST
@customer_view(Permission.SEND)
def cancel_held(request: CustomerRequest) -> HttpResponse:
    """Cancel the held sends that the customer could resume."""
    cancelled = 0
    for held in _held_sends_for_a_while(request):
        control.cancel(held)
        audit.record(request, audit.Action.SEND_CANCELLED, held, customer=request.customer)
        cancelled += 1
    if cancelled:
        message = _("Sends cancelled: %(count)d. You pay only for messages that had left.")
        messages.success(request, message % {"count": cancelled})
    else:
        messages.warning(request, _("No send is held any longer, so nothing has changed."))
    return redirect("sends")


def _held_sends_for_a_while(request: CustomerRequest) -> Iterator[Send]:
    deadline = time.monotonic() + MAX_SECONDS_FOR_HELD
    return itertools.takewhile(lambda send: time.monotonic() < deadline, control.held_for_customer(request.customer))


@require_POST
@customer_view(Permission.SEND)
def pause(request: CustomerRequest, id: int) -> HttpResponse:
    """Pause a send that is under way."""
    with _steering(request, id) as found:
        control.pause(found)
        audit.record(request, audit.Action.SEND_PAUSED, found)
        messages.success(request, wording.after_pausing(found))
    return redirect("send", id)


@require_POST
@customer_view(Permission.SEND)
def spread(request: CustomerRequest, id: int) -> HttpResponse:
    """Change the pace of what is left of a send."""
    form = SpreadForm(request.POST)
    with _steering(request, id) as found:
        if form.is_valid():
            control.spread(found, form.cleaned_data["spread_minutes"])
            audit.record(request, audit.Action.SEND_CHANGED, found)
            messages.success(request, _("The pace has been changed."))
        else:
            messages.error(request, _("Choose a pace from the list."))
    return redirect("send", id)


@contextlib.contextmanager
def _steering(request: CustomerRequest, id: int) -> Iterator[Send]:
    """Give the block the send that it acts on. If it is refused, say why, or how the send has ended meanwhile."""
    found = get_object_or_404(Send.objects.of(request.customer), id=id)
    try:
        yield found
    except Refusal as refusal:
        found.refresh_from_db()
        if found.is_open:
            messages.error(request, str(refusal))
        else:
            messages.warning(request, wording.too_late_for(found))


@customer_view(Permission.READ)
def export(request: CustomerRequest, id: int) -> HttpResponseBase:
    """Download the messages that a send's page lists, with its filter."""
    found = get_object_or_404(Send.objects.of(request.customer).only("id"), id=id)
    return _export(request, reverse("send", args=[id], query=request.GET), found.id)


@customer_view(Permission.READ)
def export_history(request: CustomerRequest) -> HttpResponseBase:
    """Download the messages that the history lists, with its filter."""
    return _export(request, reverse("history", query=request.GET))


def _export(request: CustomerRequest, page_url: str, send: int | None = None) -> HttpResponseBase:
    """Answer with the file, or go back to its page, which shows what is wrong."""
    form = HistoryFilter(request.GET)
    if form.is_valid():
        with reporting(request, ""):
            found = form.messages(request.customer, send)
            return export_messages(request, request.customer, found, request.GET.get("format", ""))
    return redirect(page_url)
