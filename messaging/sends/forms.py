"""The forms of the pages about sends, templates and sending preferences."""

from typing import Any

from django import forms
from django.utils.choices import CallableChoiceIterator
from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext_lazy

from messaging.preferences.models import Preferences
from messaging.sends.models import TextTemplate
from messaging.sends.steering.control import MAX_SPREAD_MINUTES
from messaging.text.outcomes import MessageStatus


def spread_field() -> forms.IntegerField:
    """Build the field for the minutes over which a send is spread."""

    def choices() -> Any:
        hours = ngettext_lazy("Over %d hour", "Over %d hours")
        return [
            (0, str(_("At full speed"))),
            (15, str(_("Over 15 minutes"))),
            *((60 * count, hours % count) for count in (1, 2, 4, 8, 24)),
        ]

    return forms.IntegerField(
        label=_("Pace"),
        required=False,
        min_value=0,
        max_value=MAX_SPREAD_MINUTES,
        help_text=_("Spread a large send over time, so that calls and visits do not all come at once."),
        widget=forms.Select(choices=CallableChoiceIterator(choices)),
    )


class SpreadForm(forms.Form):
    """Changes the pace of a running send."""

    spread_minutes = spread_field()


class TemplateForm(forms.ModelForm):
    """Adds or edits a saved text."""

    class Meta:
        model = TextTemplate
        fields = ["name", "text"]
        widgets = {"text": forms.Textarea({"rows": 5})}
        help_texts = {"text": _("It may have fields, such as {{first_name}} or {{first_name|Customer}}.")}


class HistoryFilter(forms.Form):
    """Narrows a list of messages. Its fields are arguments of `find_messages`."""

    to = forms.CharField(label=_("Number"), required=False, max_length=40, widget=forms.SearchInput)
    status = forms.ChoiceField(label=_("Status"), required=False, choices=[("", _("Any")), *MessageStatus.choices])
    since = forms.DateField(label=_("From"), required=False, widget=forms.DateInput({"type": "date"}))
    until = forms.DateField(label=_("Until"), required=False, widget=forms.DateInput({"type": "date"}))


class PreferencesForm(forms.ModelForm):
    """Edits the country code and the sending hours."""

    class Meta:
        model = Preferences
        fields = ["add_country_code", "limit_hours", "hours_from", "hours_until"]
        widgets = {name: forms.TimeInput({"type": "time"}, "%H:%M") for name in ("hours_from", "hours_until")}

    def clean(self) -> None:
        opens = self.cleaned_data.get("hours_from")
        closes = self.cleaned_data.get("hours_until")
        if opens is not None and opens == closes:
            self.add_error("hours_until", _("The end must differ from the start."))
