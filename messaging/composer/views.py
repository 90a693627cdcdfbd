"""The pages on which a send is written, reviewed and edited."""

import itertools
import uuid
from typing import Any

from django.contrib import messages
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from accounts.access import CustomerRequest, customer_view
from accounts.roles import Permission
from messaging.composer import preview
from messaging.composer.forms import LATER, RECURRING, SCHEDULE_FIELDS, ComposeForm, initial_from
from messaging.contacts.fields import BUILT_IN
from messaging.contacts.models import Contact
from messaging.schedules import rules as schedules
from messaging.schedules.models import Schedule
from messaging.sends.admitting.admission import nobody_to_send_to
from messaging.sends.admitting.content import SendRequest
from messaging.sends.admitting.orders import request_digest
from messaging.sends.admitting.quotes import quote
from messaging.sends.models import Send, TextTemplate
from messaging.sends.steering import control
from messaging.sends.steering.editing import edited
from messaging.sends.steering.trials import second_try, trial_of
from messaging.sends.writing.accepting import accept
from messaging.text.kinds import MessageType
from messaging.text.phones import Rejection
from panel import sql
from panel.errors import Refusal
from panel.ids import is_id
from panel.pages import bound, reporting

_NOT_CARRIED = ("csrfmiddlewaretoken", "step", "confirmed_cost", "test_to")


@customer_view(Permission.SEND)
def composer(request: CustomerRequest) -> HttpResponse:
    """Write a new send. The query string may choose its recipients, type and files."""
    groups = [int(given) for given in request.GET.getlist("group") if is_id(given)]
    initial: dict[str, Any] = {"groups": groups, "to": request.GET.get("to", "")}
    if (kind := request.GET.get("type")) in MessageType.values:
        files = [int(given) for given in request.GET.getlist("file") if is_id(given)]
        initial |= {"type": kind, "attachments": files, "recording": next(iter(files), None)}
    if "when" in request.GET:
        initial["when"] = LATER
    return _compose(request, initial)


@customer_view(Permission.SEND)
def edit_send(request: CustomerRequest, id: int) -> HttpResponse:
    """Edit a send that has not started."""
    send = get_object_or_404(Send.objects.of(request.customer), id=id)
    try:
        control.check_editable(send)
    except Refusal as refusal:
        messages.error(request, str(refusal))
        return redirect("send", id)
    initial = initial_from(SendRequest(**send.request or {})) | {"when": LATER, "send_at": send.send_at}
    return _compose(request, initial, send)


@customer_view(Permission.SEND)
def edit_schedule(request: CustomerRequest, id: int) -> HttpResponse:
    """Edit a recurring send."""
    schedule = get_object_or_404(Schedule.objects.of(request.customer), id=id)
    timing = {name: getattr(schedule, name) for name in SCHEDULE_FIELDS} | {"when": RECURRING}
    return _compose(request, initial_from(SendRequest(**schedule.request)) | timing, schedule)


@customer_view(Permission.SEND)
def send_again(request: CustomerRequest, id: int) -> HttpResponse:
    """Write the same text again to those whom a send did not reach."""
    send = get_object_or_404(Send.objects.of(request.customer), id=id)
    return _compose(request, initial_from(second_try(send)))


@require_POST
@customer_view(Permission.SEND)
def live_preview(request: CustomerRequest) -> HttpResponse:
    """Render the preview of the form as it has been typed so far."""
    form = bound(ComposeForm, request, customer=request.customer)
    form.is_valid()
    return render(request, "composer/preview_update.html", preview.preview(request.customer, form))


def _compose(request: CustomerRequest, initial: dict[str, Any], editing: Send | Schedule | None = None) -> HttpResponse:
    """Show the form, or take it to its next step.

    A campaign goes from the form to a review, which carries the form along and posts it again with a `step`.
    """
    form = bound(ComposeForm, request, customer=request.customer, initial=initial)
    step = request.POST.get("step")
    if form.is_valid() and step != "edit":
        with reporting(request, "", form):
            wanted = edited(editing, form.send_request()) if isinstance(editing, Send) else form.send_request()
            if step == "test":
                _send_test(request, wanted)
            elif step == "confirm" or not preview.needs_review(form, wanted):
                return _finish(request, form, wanted, editing)
            return _review(request, form, wanted)
    context = preview.preview(request.customer, form) | {
        "editing": editing,
        "may_recur": not isinstance(editing, Send) and not form.values.get("again_of"),
        "must_recur": isinstance(editing, Schedule),
        "has_contacts": Contact.objects.of(request.customer).exists(),
        "templates": TextTemplate.objects.of(request.customer).order_by("name"),
        "placeholders": (BUILT_IN | {key: field.label for key, field in form.custom_fields.items()}).items(),
    }
    return render(request, "composer/form.html", context)


def _review(request: CustomerRequest, form: ComposeForm, wanted: SendRequest) -> HttpResponse:
    context: dict[str, Any] = {}
    if form.cleaned_data["when"] == RECURRING:
        schedule = form.fill(Schedule(customer=request.customer))
        quoted = schedules.check(schedule)
        context = {"schedule": schedule, "times": list(itertools.islice(schedule.times_after(timezone.now()), 3))}
    elif not (quoted := quote(request.customer, wanted)).accepted:
        raise nobody_to_send_to(quoted)
    context |= {
        "quote": quoted,
        "wanted": wanted,
        "funds": quoted.funds,
        "shortage": quoted.shortage,
        "is_now": not (quoted.send_at or "schedule" in context),
        "left_out": [(Rejection(code).label, count) for code, count in quoted.audience.left_out.most_common()],
        "carried": [
            (name, value) for name, values in request.POST.lists() if name not in _NOT_CARRIED for value in values
        ],
        "test_to": request.POST.get("test_to", ""),
    }
    return render(request, "composer/review.html", context)


def _send_test(request: CustomerRequest, wanted: SendRequest) -> None:
    with reporting(request, _("We have sent the test message.")):
        accept(request.customer, trial_of(request.customer, wanted, request.POST.get("test_to", "")), user=request.user)


def _finish(
    request: CustomerRequest, form: ComposeForm, wanted: SendRequest, editing: Send | Schedule | None
) -> HttpResponse:
    """Store what the form describes: an edit, a recurring send or a new send."""
    # The same form posted twice is one send. Changed after going back, it is another.
    key = f"form:{form.cleaned_data['key']}:{request_digest(wanted)}"
    if isinstance(editing, Send):
        control.change(editing, wanted, user=request.user)
        messages.success(request, _("Your changes have been saved."))
        return redirect("send", editing.id)
    if editing or form.cleaned_data["when"] == RECURRING:
        with transaction.atomic():
            sql.lock("schedules", request.customer.id)
            identity = {"form_key": uuid.uuid5(form.cleaned_data["key"], str(request.customer.id))}
            schedule = editing or Schedule.objects.of(request.customer).filter(**identity).first()
            schedule = form.fill(schedule or Schedule(customer=request.customer, **identity))
            schedule.user = request.user
            schedule.token = None
            schedules.save(schedule)
        messages.success(request, _("The recurring send has been saved."))
        return redirect("calendar")
    confirmed_cost = form.cleaned_data["confirmed_cost"]
    send = accept(request.customer, wanted, idempotency_key=key, user=request.user, confirmed_cost=confirmed_cost)
    messages.success(request, _("The send has been accepted."))
    return redirect("send", send.id)
