"""The composer's form, and its translation to and from a `SendRequest`."""

import dataclasses
import uuid
from datetime import time
from typing import Any

from django import forms
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from accounts.models import Customer
from messaging.contacts.fields import fields_of
from messaging.contacts.models import Field
from messaging.contacts.rules import groups_of
from messaging.files.library import files_of
from messaging.schedules.models import WEEKDAYS, Schedule
from messaging.schedules.recurrence import Repeat
from messaging.senders.rules import approved_names
from messaging.sends.admitting.content import SendRequest
from messaging.sends.admitting.media import has_option
from messaging.sends.admitting.quotes import MAX_RECIPIENTS
from messaging.sends.forms import spread_field
from messaging.text import phones
from messaging.text.kinds import SMS, MessageType

NOW = "now"
LATER = "later"
RECURRING = "recurring"
SCHEDULE_FIELDS = ("repeat", "time", "weekdays", "day_of_month", "date_field", "days_before", "starts_on", "ends_on")
_REQUEST_FIELDS = {field.name for field in dataclasses.fields(SendRequest)}


def _several(label: Any, choices: Any = ()) -> forms.TypedMultipleChoiceField:
    return forms.TypedMultipleChoiceField(
        label=label, choices=choices, coerce=int, required=False, widget=forms.CheckboxSelectMultiple
    )


def _day(label: Any) -> forms.DateField:
    return forms.DateField(label=label, required=False, widget=forms.DateInput({"type": "date"}, "%Y-%m-%d"))


class ComposeForm(forms.Form):
    """Reads the fields of a send or a recurring send. The rules are left to `quote`, as for the API."""

    to = forms.CharField(
        label=_("Recipients"),
        required=False,
        help_text=_("One number a line, or separated by commas. You can paste a column from a spreadsheet."),
        widget=forms.Textarea({"rows": 2, "placeholder": "500 600 700"}),
    )
    all_contacts = forms.BooleanField(label=_("All contacts"), required=False)
    groups = _several(_("Groups"))
    exclude_groups = _several(_("Leave out these groups"))
    again_of = forms.IntegerField(required=False, widget=forms.HiddenInput)
    literal = forms.BooleanField(required=False, widget=forms.HiddenInput)
    type = forms.ChoiceField(label=_("Type"), choices=MessageType, widget=forms.RadioSelect)
    sender = forms.CharField(label=_("Sender"), required=False, widget=forms.Select)
    text = forms.CharField(
        label=_("Text"), required=False, strip=False, widget=forms.Textarea({"rows": 5, "aria-required": "true"})
    )
    subject = forms.CharField(label=_("Title"), required=False)
    attachments = _several(_("Files"))
    recording = forms.TypedChoiceField(label=_("Recording"), required=False, coerce=int, empty_value=None)
    drop_marks = forms.BooleanField(
        label=_("Drop Polish marks"),
        required=False,
        help_text=_("ą becomes a. A part then holds 160 characters, not 70."),
    )
    flash = forms.BooleanField(
        label=_("Flash"), required=False, help_text=_("Shows on the screen at once and is usually not saved.")
    )
    express = forms.BooleanField(
        label=_("Express"), required=False, help_text=_("Goes ahead of the queue, at a higher price.")
    )
    wap_url = forms.CharField(
        label=_("WAP Push link"),
        required=False,
        help_text=_("The text becomes the link's title. Many smartphones do not show such messages."),
        widget=forms.TextInput({"placeholder": "https://", "inputmode": "url"}),
    )
    spread_minutes = spread_field()
    when = forms.ChoiceField(
        label=_("When"),
        required=False,
        initial=NOW,
        choices=[(NOW, _("Now")), (LATER, _("Later")), (RECURRING, _("Recurring"))],
        widget=forms.RadioSelect,
    )
    send_at = forms.DateTimeField(
        label=_("Day and time"),
        required=False,
        widget=forms.DateTimeInput({"type": "datetime-local"}, "%Y-%m-%dT%H:%M"),
    )
    repeat = forms.ChoiceField(label=_("Repeat"), required=False, choices=Repeat)
    time = forms.TimeField(
        label=_("At"), required=False, initial=time(10), widget=forms.TimeInput({"type": "time"}, "%H:%M")
    )
    weekdays = _several(_("On these days"), WEEKDAYS)
    day_of_month = forms.IntegerField(
        label=_("Day of the month"),
        required=False,
        min_value=1,
        max_value=31,
        help_text=_("In a shorter month, its last day."),
    )
    date_field = forms.ChoiceField(label=_("Date field"), required=False)
    days_before = forms.IntegerField(label=_("Days before it"), required=False, min_value=0, max_value=60, initial=0)
    starts_on = _day(_("First day (optional)"))
    ends_on = _day(_("Last day (optional)"))
    key = forms.UUIDField(initial=uuid.uuid4, widget=forms.HiddenInput)
    confirmed_cost = forms.DecimalField(required=False, widget=forms.HiddenInput)

    def __init__(self, *args: Any, customer: Customer, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.senders = approved_names(customer)
        self.group_list = groups_of(customer)
        self.custom_fields = fields_of(customer)
        self.date_fields = [
            (key, field.label) for key, field in self.custom_fields.items() if field.type == Field.Type.DATE
        ]
        first = {"type": MessageType.FULL, "sender": self.senders[0]} if self.senders else {"type": MessageType.ECO}
        self.initial = {**first, **self.initial}
        self.fields["sender"].widget.choices = [(name, phones.readable(name)) for name in self.senders]
        files = (
            files_of(customer).filter(Q(is_listed=True) | Q(id__in=self.initial.get("attachments", ()))).order_by("-id")
        )
        for name, kind, first_choice in (
            ("attachments", "mms", []),
            ("recording", "voice", [("", _("None: read the text aloud"))]),
        ):
            of_kind = [(file.id, file.name) for file in files if file.kind == kind]
            self.fields[name].choices = [*first_choice, *of_kind]  # type: ignore[attr-defined]
        groups = [(group.id, group.name) for group in self.group_list]
        for name, choices in (("groups", groups), ("exclude_groups", groups), ("date_field", self.date_fields)):
            self.fields[name].choices = choices  # type: ignore[attr-defined]

    def clean(self) -> None:
        for name in {LATER: ["send_at"], RECURRING: ["repeat", "time"]}.get(self.cleaned_data.get("when", ""), []):
            if self.cleaned_data.get(name) in (None, "") and name not in self.errors:
                self.add_error(name, self.fields[name].error_messages["required"])

    @property
    def values(self) -> dict[str, Any]:
        """The fields that are valid, or before any posting the initial ones."""
        return self.cleaned_data if self.is_bound else dict(self.initial)

    def send_request(self) -> SendRequest:
        """Build the request that the form describes.

        Fields that the page hides for the chosen type and time do not count.
        """
        given = {name: value for name, value in self.values.items() if name in _REQUEST_FIELDS and value}
        kind = given.get("type", "")
        recording = self.values.get("recording")
        given["files"] = self.values.get("attachments") if kind == MessageType.MMS else recording and [recording]
        given = {name: value for name, value in given.items() if value and has_option(kind, name)}
        if kind not in SMS:
            given |= {"express": False, "drop_marks": False}
        if kind == MessageType.VOICE and recording:
            given["text"] = ""
        if kind == MessageType.ECO:
            given |= {"sender": "", "wap_url": "", "drop_marks": False}
        if self.values.get("when") != LATER:
            given["send_at"] = None
        return SendRequest(phones.split_list(given.pop("to", ""), MAX_RECIPIENTS + 1), **given)

    def fill(self, schedule: Schedule) -> Schedule:
        """Put the form's request and timing into a schedule, without saving it."""
        for name in SCHEDULE_FIELDS:
            setattr(schedule, name, self.cleaned_data[name])
        schedule.days_before = schedule.days_before or 0
        schedule.request = self.send_request().stored()
        return schedule


def initial_from(request: SendRequest) -> dict[str, Any]:
    """Return the form's initial values for an existing request."""
    files = {"attachments": request.files, "recording": next(iter(request.files), None)}
    return request.stored() | files | {"to": "\n".join(request.to), "type": request.message_type}
