"""The pages on which a send is written, reviewed and edited."""

import uuid
from typing import Any

from django.contrib import messages
from django.db import transaction
from django.http import HttpResponse, QueryDict
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from accounts import audit
from accounts.access import CustomerRequest, customer_view
from accounts.roles import Permission
from messaging.composer import confirmations, drafts, preview
from messaging.composer.forms import LATER, RECURRING, SCHEDULE_FIELDS, ComposeForm, initial_from
from messaging.composer.review import review
from messaging.contacts.fields import BUILT_IN
from messaging.contacts.models import Contact
from messaging.files import library
from messaging.schedules import rules as schedules
from messaging.schedules.models import RUN_KEY_PREFIX, Schedule
from messaging.sends.admitting.content import SendRequest
from messaging.sends.admitting.orders import request_digest
from messaging.sends.models import Send, SendStatus, TextTemplate
from messaging.sends.steering import control
from messaging.sends.steering.trials import second_try, trial_of
from messaging.sends.writing.accepting import accept
from messaging.text.kinds import MessageType
from panel import sql
from panel.errors import Refusal
from panel.ids import is_id
from panel.pages import bound, editing, reporting


@customer_view(Permission.SEND)
def composer(request: CustomerRequest) -> HttpResponse:
    """Write a new send. The query string may choose its recipients, type and files."""
    chosen = _chosen_by_link(request.GET)
    if request.POST.get("step") == "restore":
        request.POST = drafts.with_choices_of_link(request.POST, chosen)  # type: ignore[assignment]
    return _compose(request, chosen)


@customer_view(Permission.SEND)
def edit_send(request: CustomerRequest, id: int) -> HttpResponse:
    """Edit a send that has not started."""
    send = get_object_or_404(Send.objects.of(request.customer), id=id)
    try:
        control.check_editable(send)
    except Refusal as refusal:
        messages.error(request, str(refusal))
        return redirect("send", id)
    return _compose(request, {}, send)


@customer_view(Permission.SEND)
def edit_schedule(request: CustomerRequest, id: int) -> HttpResponse:
    """Edit a recurring send."""
    return _compose(request, {}, get_object_or_404(Schedule.objects.of(request.customer), id=id))


@customer_view(Permission.SEND)
def send_again(request: CustomerRequest, id: int) -> HttpResponse:
    """Write the same text again to those whom a send did not reach."""
    send = get_object_or_404(Send.objects.of(request.customer), id=id)
    return _compose(request, initial_from(second_try(send)))


@require_POST
@customer_view(Permission.SEND)
def live_preview(request: CustomerRequest) -> HttpResponse:
    """Render the preview of the form as it has been typed so far. The query string names what it edits."""
    edits: Send | Schedule | None = None
    if is_id(send_id := request.GET.get("send", "")):
        edits = Send.objects.of(request.customer).exclude(request=None).filter(id=send_id).first()
    elif is_id(schedule_id := request.GET.get("schedule", "")):
        edits = Schedule.objects.of(request.customer).filter(id=schedule_id).first()
    form = _form(request, {}, edits)
    form.is_valid()
    return render(request, "composer/preview_update.html", preview.preview(request.customer, form))


def _chosen_by_link(query: QueryDict) -> dict[str, Any]:
    """Return the form's values that a link from another page has chosen."""
    groups = [int(given) for given in query.getlist("group") if is_id(given)]
    chosen: dict[str, Any] = {"groups": groups, "to": query.get("to"), "when": "when" in query and LATER}
    if (kind := query.get("type")) in MessageType.values:
        files = [int(given) for given in query.getlist("file") if is_id(given)]
        chosen["type"] = kind
        chosen |= {"recording": next(iter(files), None)} if kind == MessageType.VOICE else {"attachments": files}
    return {name: value for name, value in chosen.items() if value}


def _form(request: CustomerRequest, initial: dict[str, Any], edits: Send | Schedule | None) -> ComposeForm:
    if edits:
        return editing(ComposeForm, request, customer=request.customer, edits=edits)
    return bound(ComposeForm, request, customer=request.customer, initial=initial)


def _compose(request: CustomerRequest, initial: dict[str, Any], edits: Send | Schedule | None = None) -> HttpResponse:
    """Show the form, or take it to its next step.

    A campaign goes from the form to a review, which carries the form along and posts it again with a `step`. The steps
    `edit`, `upload` and `restore` only show the form again.
    """
    step = request.POST.get("step")
    if step == "upload":
        _add_file(request)
    form = _form(request, initial, edits)
    refused = None
    if form.is_valid() and step not in ("edit", "upload", "restore"):
        try:
            wanted = form.send_request()
            if not form.missing(wanted):
                return _next_step(request, form, wanted)
        except Refusal as refusal:
            refused = refusal
    if step == "restore" and not drafts.is_worth_restoring(form):
        return HttpResponse(status=204)
    return _form_page(request, form, refused)


def _next_step(request: CustomerRequest, form: ComposeForm, wanted: SendRequest) -> HttpResponse:
    step = request.POST.get("step")
    if step == "test":
        _send_test(request, wanted)
    elif step == "confirm" or not preview.needs_review(form, wanted):
        response = _finish(request, form, wanted)
        drafts.note_sent(form.cleaned_data["key"])
        return response
    data: Any = form.data
    context = review(request.customer, form, wanted) | {
        "carried": [(name, value) for name in form.fields if name != "confirmed_cost" for value in data.getlist(name)],
        "test_to": request.POST.get("test_to", ""),
        "draft_name": drafts.name_of(request),
    }
    return render(request, "composer/review.html", context)


def _form_page(request: CustomerRequest, form: ComposeForm, refused: Refusal | None) -> HttpResponse:
    context = preview.preview(request.customer, form)  # First, because an error takes its field out of the values.
    if refused and refused.field in form.fields:
        refused.add_to(form)
    elif refused:
        context["refused"] = refused
    edits = form.edits
    query = {"send" if isinstance(edits, Send) else "schedule": edits.id} if edits else None
    context |= {
        "preview_url": reverse("preview", query=query),
        "step": request.POST.get("step"),
        "draft_name": drafts.name_of(request),
        "is_one_run": isinstance(edits, Send) and edits.idempotency_key.startswith(RUN_KEY_PREFIX),
        "has_contacts": Contact.objects.of(request.customer).exists(),
        "templates": TextTemplate.objects.of(request.customer).order_by("name"),
        "placeholders": (BUILT_IN | {key: field.label for key, field in form.custom_fields.items()}).items(),
    }
    return render(request, "composer/form.html", context)


def _add_file(request: CustomerRequest) -> None:
    """Add the file that came with the form to the library, and choose it in the posted values."""
    upload = request.FILES.get("new_file")
    if upload is None:
        messages.error(request, _("Choose a file first."))
        return
    is_recording = request.POST.get("type") == MessageType.VOICE
    with reporting(request, _("The file has been added.")):
        content = upload.read(library.MAX_UPLOAD + 1)
        file = library.add(
            request.customer, "voice" if is_recording else "mms", upload.name or "", content, shrink=True
        )
        posted = request.POST.copy()
        posted.appendlist("recording" if is_recording else "attachments", str(file.id))
        request.POST = posted  # type: ignore[assignment]


def _send_test(request: CustomerRequest, wanted: SendRequest) -> None:
    with reporting(request, ""):
        trial = trial_of(request.customer, wanted, request.POST.get("test_to", ""))
        send = accept(request.customer, trial, user=request.user)
        messages.success(request, confirmations.of_send(_("The test message has been accepted."), send, trial))


def _finish(request: CustomerRequest, form: ComposeForm, wanted: SendRequest) -> HttpResponse:
    """Store what the form describes: an edit, a recurring send or a new send."""
    if form.cleaned_data["when"] == RECURRING:
        return _save_schedule(request, form)
    confirmed_cost = form.cleaned_data["confirmed_cost"]
    if isinstance(send := form.edits, Send):
        if (changes := form.changes()) or send.status != SendStatus.SCHEDULED:
            control.change(send, changes, user=request.user, confirmed_cost=confirmed_cost)
            audit.record(request, audit.Action.SEND_CHANGED, send)
            send.refresh_from_db()
        opening = _("Your changes have been saved.")
    else:
        # The same form posted twice is one send. Changed after going back, it is another.
        key = f"form:{form.cleaned_data['key']}:{request_digest(wanted)}"
        is_new = not Send.objects.of(request.customer).filter(idempotency_key=key).exists()
        send = accept(request.customer, wanted, idempotency_key=key, user=request.user, confirmed_cost=confirmed_cost)
        if is_new:
            audit.record(request, audit.Action.SEND_ORDERED, send)
        opening = _("The send has been accepted.")
    messages.success(request, confirmations.of_send(opening, send, wanted))
    return redirect("send", send.id)


def _save_schedule(request: CustomerRequest, form: ComposeForm) -> HttpResponse:
    """Store a new or edited schedule, unless the form changes nothing or has made it already."""
    own = Schedule.objects.of(request.customer)
    with transaction.atomic():
        sql.lock("schedules", request.customer.id)
        if form.edits:
            schedule = form.edits = get_object_or_404(own.select_for_update(), id=form.edits.id)
            is_wanted = bool(form.changes() or form.timing_changes())
        else:
            form_key = _schedule_key(request, form)
            schedule = own.filter(form_key=form_key).first() or Schedule(customer=request.customer, form_key=form_key)
            is_wanted = schedule.id is None
        if is_wanted:
            schedule.user = request.user
            schedule.token = None
            schedules.save(form.fill(schedule))
            audit.record(request, audit.Action.SEND_CHANGED if form.edits else audit.Action.SEND_ORDERED, schedule)
    messages.success(request, confirmations.of_schedule(_("The recurring send has been saved."), schedule))
    return redirect("calendar")


def _schedule_key(request: CustomerRequest, form: ComposeForm) -> uuid.UUID:
    """The same form posted twice makes one schedule. Changed after going back, it makes another."""
    timing = [form.cleaned_data[name] for name in SCHEDULE_FIELDS]
    return uuid.uuid5(form.cleaned_data["key"], f"{request.customer.id}:{request_digest(form.send_request())}:{timing}")
