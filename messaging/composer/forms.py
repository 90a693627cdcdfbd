"""The composer's form, and its translation to and from a `SendRequest`."""

import dataclasses
import uuid
from collections.abc import Mapping
from datetime import time
from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from accounts.models import Customer
from messaging.composer import choices
from messaging.contacts.rules import groups_of
from messaging.schedules.models import WEEKDAYS, Schedule
from messaging.schedules.recurrence import Repeat
from messaging.senders.rules import approved_names
from messaging.sends.admitting.content import SendRequest
from messaging.sends.admitting.media import has_option
from messaging.sends.admitting.needs import Inventory
from messaging.sends.admitting.quotes import MAX_RECIPIENTS
from messaging.sends.forms import spread_field
from messaging.sends.models import Send
from messaging.sends.steering.editing import with_changes
from messaging.text import phones
from messaging.text.kinds import SMS, MessageType
from panel.errors import Refusal

NOW = "now"
LATER = "later"
RECURRING = "recurring"
SCHEDULE_FIELDS = ("repeat", "time", "weekdays", "day_of_month", "date_field", "days_before", "starts_on", "ends_on")
_ONLY_FOR_REPEAT = {
    "weekdays": Repeat.WEEKLY,
    "day_of_month": Repeat.MONTHLY,
    "date_field": Repeat.ANNIVERSARY,
    "days_before": Repeat.ANNIVERSARY,
}
_REQUEST_FIELDS = {field.name for field in dataclasses.fields(SendRequest)}


class LinesField(forms.CharField):
    """A text whose line breaks are read as LF, however the browser or an earlier client wrote them."""

    def to_python(self, value: Any) -> str:
        return (super().to_python(value) or "").replace("\r\n", "\n").replace("\r", "\n")

    def has_changed(self, initial: Any, data: Any) -> bool:
        return self.to_python(initial) != self.to_python(data)


def _several(label: Any, choices: Any = ()) -> forms.TypedMultipleChoiceField:
    return forms.TypedMultipleChoiceField(
        label=label, choices=choices, coerce=int, required=False, widget=forms.CheckboxSelectMultiple
    )


def _day(label: Any) -> forms.DateField:
    return forms.DateField(label=label, required=False, widget=forms.DateInput({"type": "date"}, "%Y-%m-%d"))


class ComposeForm(forms.Form):
    """Reads the fields of a send or a recurring send. The rules are left to `quote`, as for the API.

    An edit applies only its `changes` to the stored request.
    """

    to = LinesField(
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
    text = LinesField(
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

    def __init__(self, *args: Any, customer: Customer, edits: Send | Schedule | None = None, **kwargs: Any) -> None:
        """`edits` is the send or schedule that the form changes, and that gives it its initial values."""
        super().__init__(*args, **kwargs)
        self.edits = edits
        self.inventory = Inventory(customer)
        self.senders = approved_names(customer)
        self.group_list = groups_of(customer)
        self.custom_fields = self.inventory.fields
        first = {"type": MessageType.FULL, "sender": self.senders[0]} if self.senders else {"type": MessageType.ECO}
        self.initial = {**first, **self.initial, **(_initial_of(edits) if edits else {})}
        if sender := self.initial.get("sender"):
            self.initial["sender"] = self.inventory.sender(sender) or sender
        for name in ("again_of", "literal"):
            self.fields[name].disabled = edits is not None  # The page only carries them, so they stay as stored.
        self._offer_choices(customer)

    def _offer_choices(self, customer: Customer) -> None:
        fields: Mapping[str, Any] = self.fields
        self.date_fields = choices.date_fields(self.inventory, self._chosen("date_field"))
        fields["date_field"].choices = self.date_fields
        for name in ("groups", "exclude_groups"):
            fields[name].choices = choices.groups(self.inventory, self.group_list, self._chosen(name))
        fields["attachments"].choices = choices.files(customer, "mms", self._chosen("attachments"))
        recordings = choices.files(customer, "voice", self._chosen("recording"))
        fields["recording"].choices = [("", _("None: read the text aloud")), *recordings]
        fields["sender"].widget.choices = choices.senders(self.senders, self._chosen("sender"))
        pace = fields["spread_minutes"].widget
        pace.choices = choices.paces(pace.choices, self._chosen("spread_minutes"))
        fields["when"].choices = [(when, label) for when, label in fields["when"].choices if self._may_be(when)]

    def _chosen(self, name: str) -> list[Any]:
        """Return what a field had at first, and what was posted in it."""
        posted = self.fields[name].widget.value_from_datadict(self.data, {}, name)
        chosen: list[Any] = []
        for value in (self.initial.get(name), posted):
            chosen += value if isinstance(value, list | tuple) else [value]
        return [each for each in chosen if each]

    def _may_be(self, when: str) -> bool:
        """Whether this choice of time is offered. A send cannot become a schedule, nor a schedule a send."""
        if self.edits:
            return (when == RECURRING) == isinstance(self.edits, Schedule)
        return when != RECURRING or not self._chosen("again_of")

    def clean_when(self) -> str:
        return RECURRING if isinstance(self.edits, Schedule) else self.cleaned_data["when"]

    def clean(self) -> None:
        when = self.cleaned_data.get("when", "")
        for name in {LATER: ["send_at"], RECURRING: ["repeat", "time"]}.get(when, []):
            if self.cleaned_data.get(name) in (None, "") and name not in self.errors:
                self.add_error(name, self.fields[name].error_messages["required"])
        send_at = self.cleaned_data.get("send_at")
        if when == LATER and send_at and send_at <= timezone.now():  # The API would take it for now.
            self.add_error("send_at", _("This time has passed. Give a later one, or choose “Now”."))

    @property
    def values(self) -> dict[str, Any]:
        """The fields that are valid, or before any posting the initial ones."""
        return self.cleaned_data if self.is_bound else dict(self.initial)

    def changes(self) -> dict[str, Any]:
        """Return the fields of the request that the user has changed, with their new values.

        It compares the request that the form describes with the one that it described untouched. So whatever the form
        does not show, or shows less exactly than it is stored, is never among the changes.
        """
        if not self.is_bound:
            return {}
        after = _request_from(self.values)
        before = _request_from(self.values | {name: self.initial.get(name) for name in self.changed_data})
        return {name: value for name, value in vars(after).items() if value != getattr(before, name)}

    def timing_changes(self) -> dict[str, Any]:
        """Return the fields of a schedule that the user has changed, among those that the page shows for its repeat."""
        repeat = self.values.get("repeat")
        shown = [name for name in SCHEDULE_FIELDS if _ONLY_FOR_REPEAT.get(name, repeat) == repeat]
        return {name: self.values.get(name) for name in shown if name in self.changed_data}

    def send_request(self) -> SendRequest:
        """Build the request that the form describes. For an edit, that is the stored one with the user's changes."""
        if isinstance(self.edits, Send):
            return with_changes(self.edits, self.changes())
        if self.edits:
            return SendRequest(**self.edits.request | self.changes())
        return self.typed_request()

    def typed_request(self) -> SendRequest:
        """Build a request from the form's fields alone."""
        return _request_from(self.values)

    def missing(self, wanted: SendRequest) -> list[Refusal]:
        """Return a refusal for each chosen group, field, sender or file that is gone."""
        values = self.values
        if values.get("when") == RECURRING and values.get("repeat") == Repeat.ANNIVERSARY and values.get("date_field"):
            wanted = dataclasses.replace(wanted, anniversary=[values["date_field"], ""])
        missing = self.inventory.missing(wanted)
        # In a new text it is a typing mistake, for which the admission lists the fields that there are.
        return [each for each in missing if self.edits or each.code != "unknown_placeholder"]

    def fill(self, schedule: Schedule) -> Schedule:
        """Put the form's request and timing into a schedule, without saving it."""
        timing = self.timing_changes() if self.edits else {name: self.cleaned_data[name] for name in SCHEDULE_FIELDS}
        for name, value in timing.items():
            setattr(schedule, name, value)
        schedule.days_before = schedule.days_before or 0
        schedule.request = self.send_request().stored()
        return schedule


def _request_from(values: Mapping[str, Any]) -> SendRequest:
    """Build a request from a form's values. Fields that the page hides for the chosen type and time do not count."""
    given = {name: value for name, value in values.items() if name in _REQUEST_FIELDS and value}
    kind = given.get("type", "")
    recording = values.get("recording")
    given["files"] = values.get("attachments") if kind == MessageType.MMS else recording and [recording]
    given = {name: value for name, value in given.items() if value and has_option(kind, name)}
    if kind not in SMS:
        given |= {"express": False, "drop_marks": False}
    if kind == MessageType.VOICE and recording:
        given["text"] = ""
    if kind == MessageType.ECO:
        given |= {"sender": "", "wap_url": "", "drop_marks": False}
    if values.get("when") != LATER:
        given["send_at"] = None
    return SendRequest(phones.split_list(given.pop("to", ""), MAX_RECIPIENTS + 1), **given)


def initial_from(request: SendRequest) -> dict[str, Any]:
    """Return the form's initial values for an existing request."""
    initial = request.stored() | {"to": "\n".join(request.to), "type": request.message_type}
    if request.message_type == MessageType.VOICE:
        return initial | {"recording": next(iter(request.files), None)}
    return initial | {"attachments": request.files}


def _initial_of(record: Send | Schedule) -> dict[str, Any]:
    """Return the form's initial values for a stored send or schedule. Its times have no seconds, as on the page."""
    initial = initial_from(SendRequest(**record.request or {}))
    if isinstance(record, Send):
        send_at = record.send_at and record.send_at.replace(second=0, microsecond=0)
        return initial | {"when": LATER, "send_at": send_at}
    timing = {name: getattr(record, name) for name in SCHEDULE_FIELDS}
    return initial | timing | {"when": RECURRING, "time": record.time.replace(second=0, microsecond=0)}
