from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from django import forms
from django.http import QueryDict
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from messaging.contacts.fields import MAX_TEXT_LENGTH, as_text, names_built_in_field
from messaging.contacts.filters import MAX_CONDITIONS, Condition, Filter, Operator
from messaging.contacts.models import Contact, Field, Group
from messaging.contacts.rules import BulkAction
from messaging.text import phones, tidy
from panel.ids import is_id

EARLIEST_CONSENT_YEAR = 1990


class ContactForm(forms.Form):
    phone = forms.CharField(label=_("Phone"), max_length=40, widget=forms.TelInput)
    first_name = forms.CharField(label=_("First name"), max_length=100, required=False)
    last_name = forms.CharField(label=_("Last name"), max_length=100, required=False)
    email = forms.EmailField(label=_("Email address"), max_length=254, required=False)
    consent_source = forms.CharField(
        label=_("Source of consent"),
        max_length=200,
        required=False,
        help_text=_("Where this person agreed to marketing, such as the shop's sign-up form."),
    )
    consent_at = forms.DateTimeField(
        label=_("Time of consent"),
        required=False,
        help_text=_("If you give a source and leave this empty, it is now."),
        widget=forms.DateTimeInput({"type": "datetime-local"}, "%Y-%m-%dT%H:%M"),
    )
    groups = forms.TypedMultipleChoiceField(
        label=_("Groups"), coerce=int, required=False, widget=forms.CheckboxSelectMultiple
    )

    def __init__(
        self, *args: Any, contact: Contact, custom: Mapping[str, Field], lists: Sequence[Group], **kwargs: Any
    ):
        super().__init__(*args, **kwargs)
        self.custom = custom
        self.initial.update({name: getattr(contact, name) for name in self.fields if name != "groups"})
        self.initial["phone"] = phones.readable(contact.phone)
        self.fields["groups"].choices = [(group.id, group.name) for group in lists]  # type: ignore[attr-defined]
        if contact.pk:
            self.initial["groups"] = list(contact.memberships.values_list("group", flat=True))
        for key, field in custom.items():
            widget: forms.Widget = forms.TextInput(
                {"placeholder": "15.03.1990"} if field.type == Field.Type.DATE else {}
            )
            if field.type == Field.Type.BOOLEAN:
                widget = forms.Select(choices=[("", "–"), ("tak", _("yes")), ("nie", _("no"))])
            self.fields[f"field_{key}"] = forms.CharField(
                label=field.label, required=False, max_length=MAX_TEXT_LENGTH, widget=widget
            )
            self.initial[f"field_{key}"] = as_text(field.type, contact.fields.get(key))
        self.order_fields(["phone", "first_name", "last_name", "email", *(f"field_{key}" for key in custom)])
        if not lists:
            del self.fields["groups"]

    def clean_consent_at(self) -> datetime | None:
        moment = self.cleaned_data["consent_at"]
        if moment and not self._shows(moment):
            if moment.year < EARLIEST_CONSENT_YEAR:
                raise forms.ValidationError(_("This is too long ago. Check the year."))
            if moment.date() > timezone.localdate():
                raise forms.ValidationError(_("This time has not come yet."))
        return moment

    def _shows(self, moment: datetime | None) -> bool:
        """Whether this is the recorded time of consent, which the form shows without its seconds."""
        recorded = self.initial["consent_at"]
        return bool(recorded) and moment == recorded.replace(second=0, microsecond=0)

    def given(self) -> dict[str, Any]:
        given = self.cleaned_data | {"fields": {key: self.cleaned_data[f"field_{key}"] for key in self.custom}}
        if self._shows(self.cleaned_data["consent_at"]):
            del given["consent_at"]  # It must not round the record.
        return given


class GroupForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=100)


class FieldForm(forms.Form):
    label = forms.CharField(label=_("Name"), max_length=60)
    type = forms.ChoiceField(label=_("Type"), choices=Field.Type)

    def clean_label(self) -> str:
        label = self.cleaned_data["label"]
        if label != self.initial.get("label") and names_built_in_field(label):
            raise forms.ValidationError(_("Every contact has this field already. Choose another name."))
        return label


class FieldChangeForm(FieldForm):
    """Renames a field or changes its type."""

    set_aside = forms.BooleanField(
        label=_("Change the type anyway, and move the values that do not fit to a new text field"), required=False
    )


class BulkForm(forms.Form):
    action = forms.ChoiceField(choices=BulkAction)
    target = forms.IntegerField(required=False)
    everyone = forms.BooleanField(required=False)
    ids = forms.Field(required=False, widget=forms.MultipleHiddenInput)

    def clean_ids(self) -> list[int]:
        return [int(given) for given in self.cleaned_data["ids"] or () if is_id(given)]


def filter_in(query: QueryDict) -> Filter:
    """The contact list's filter, as its form puts it into the address."""
    wanted = Filter()
    if search := tidy.storable(query.get("search", "").strip()[:200]):
        wanted["search"] = search
    if is_id(group := query.get("group", "")):
        wanted["group"] = int(group)
    rows = zip(query.getlist("field"), query.getlist("operator"), query.getlist("value"), strict=False)
    conditions = [
        Condition(field=field, operator=operator, value=tidy.storable(value.strip()[:200]))
        for field, operator, value in rows
        if field and operator in Operator.values
    ]
    if conditions:
        wanted["conditions"] = conditions[:MAX_CONDITIONS]
    return wanted


def query_for(wanted: Filter) -> dict[str, Any]:
    conditions = wanted.get("conditions", [])
    columns = {name: [condition.get(name, "") for condition in conditions] for name in ("field", "operator", "value")}
    return {"search": wanted.get("search", ""), "group": wanted.get("group", "")} | columns
