import uuid
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from messaging.sends.content import SendRequest
from messaging.sends.models import MessageStatus, Preferences
from messaging.text import phones
from messaging.text.kinds import MessageType


class ComposeForm(forms.Form):
    """Only reads the fields. The rules are those of `quote`, as for the API."""

    to = forms.CharField(
        label=_("Recipients"),
        required=False,
        help_text=_("One number a line, or separated by commas. You can paste a column from a spreadsheet."),
        widget=forms.Textarea({"rows": 3, "placeholder": "500 600 700", "aria-required": "true"}),
    )
    type = forms.ChoiceField(label=_("Type"), choices=MessageType, widget=forms.RadioSelect)
    sender = forms.CharField(label=_("Sender"), required=False, widget=forms.Select)
    text = forms.CharField(
        label=_("Text"),
        required=False,
        strip=False,
        widget=forms.Textarea({"rows": 6, "aria-required": "true"}),
    )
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
    send_at = forms.DateTimeField(
        label=_("Send later"),
        required=False,
        help_text=_("Leave empty to send now."),
        widget=forms.DateTimeInput({"type": "datetime-local"}, "%Y-%m-%dT%H:%M"),
    )
    key = forms.UUIDField(initial=uuid.uuid4, widget=forms.HiddenInput)

    def __init__(self, *args: Any, senders: list[str], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.senders = senders
        self.initial["type"] = MessageType.FULL if senders else MessageType.ECO
        self.fields["sender"].widget.choices = [(name, phones.readable(name)) for name in senders]

    def send_request(self) -> SendRequest:
        """From the fields that are valid. Those of Full are hidden under Eco, so they do not count then."""
        given = {name: value for name, value in self.cleaned_data.items() if name != "key"}
        if given.get("type") == MessageType.ECO:
            given |= {"sender": "", "wap_url": "", "drop_marks": False}
        return SendRequest(phones.split_list(given.pop("to", "")), given.pop("text", ""), **given)


class HistoryFilter(forms.Form):
    to = forms.CharField(label=_("Number"), required=False, max_length=40, widget=forms.SearchInput)
    status = forms.ChoiceField(label=_("Status"), required=False, choices=[("", _("Any")), *MessageStatus.choices])
    since = forms.DateField(label=_("From"), required=False, widget=forms.DateInput({"type": "date"}))
    until = forms.DateField(label=_("Until"), required=False, widget=forms.DateInput({"type": "date"}))


class PreferencesForm(forms.ModelForm):
    class Meta:
        model = Preferences
        fields = ["add_country_code", "limit_hours", "hours_from", "hours_until"]
        widgets = {name: forms.TimeInput({"type": "time"}, "%H:%M") for name in ("hours_from", "hours_until")}

    def clean(self) -> None:
        opens, closes = self.cleaned_data.get("hours_from"), self.cleaned_data.get("hours_until")
        if opens is not None and opens == closes:
            self.add_error("hours_until", _("The end must differ from the start."))
