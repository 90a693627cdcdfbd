"""The forms of the pages about sends, templates and sending preferences."""

from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils.choices import CallableChoiceIterator
from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext_lazy

from accounts.models import Customer
from messaging.contacts.fields import fields_of, placeholder_key
from messaging.preferences.models import Preferences
from messaging.sends.models import Message, TextTemplate
from messaging.sends.reading.history import ANY_FAILURE, find_messages
from messaging.sends.steering.control import MAX_SPREAD_MINUTES
from messaging.text.outcomes import MessageStatus
from messaging.text.placeholders import UNSUBSCRIBE, Template
from panel.errors import as_validation_error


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
    """Changes the pace of a running send. It starts with no choice, so that it never shows a pace that is not true."""

    spread_minutes = spread_field()

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        field = self.fields["spread_minutes"]
        field.required = True
        field.widget = forms.Select(choices=[("", _("New pace")), *field.widget.choices])


class TemplateForm(forms.ModelForm):
    """Adds or edits a saved text. It checks only what was changed, because the API takes any name and text."""

    class Meta:
        model = TextTemplate
        fields = ["name", "text"]
        widgets = {"text": forms.Textarea({"rows": 5})}
        help_texts = {"text": _("It may have fields, such as {{first_name}} or {{first_name|Customer}}.")}

    def clean_name(self) -> str:
        name = self.cleaned_data["name"]
        others = TextTemplate.objects.of(self.instance.customer_id).exclude(id=self.instance.id)
        if name != self.instance.name and others.filter(name__iexact=name).exists():
            raise forms.ValidationError(_("There is a template with this name already."))
        return name

    def clean_text(self) -> str:
        text = self.cleaned_data["text"]
        fields = fields_of(self.instance.customer_id)
        earlier_names = Template.parse(self.instance.text).names
        with as_validation_error():
            for name in Template.parse(text).names:
                if name != UNSUBSCRIBE and name not in earlier_names:
                    placeholder_key(name, fields)
        return text


class HistoryFilter(forms.Form):
    """Narrows a list of messages, for both its page and its export."""

    to = forms.CharField(label=_("Number"), required=False, max_length=254, widget=forms.SearchInput)
    status = forms.ChoiceField(
        label=_("Status"),
        required=False,
        choices=[("", _("Any")), (ANY_FAILURE, _("All that did not arrive")), *MessageStatus.choices],
    )
    since = forms.DateField(label=_("From"), required=False, widget=forms.DateInput({"type": "date"}))
    until = forms.DateField(label=_("Until"), required=False, widget=forms.DateInput({"type": "date"}))

    def clean(self) -> None:
        check_order_of_days(self)

    def messages(self, customer: Customer, send: int | None = None) -> QuerySet[Message]:
        """Return the matching messages of a customer, or of one of their sends. The form must be valid."""
        return find_messages(customer, send, **self.cleaned_data)


def check_order_of_days(form: forms.Form) -> None:
    """Give a form an error if its `until` is before its `since`."""
    since = form.cleaned_data.get("since")
    until = form.cleaned_data.get("until")
    if since and until and until < since:
        form.add_error("until", _("The last day is before the first."))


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
