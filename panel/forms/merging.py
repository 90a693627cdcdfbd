"""Editing a record that a colleague may have changed since the form was opened.

The page carries, in a hidden input, what each field showed. When it is sent back, each field has three values: the one
shown, the one sent, and the record's present one. A field that the user left alone takes the present value. Where both
changed a field, lists of choices are merged, and anything else is an error that names the colleague's value.
"""

import hashlib
import json
import re
from typing import Any, TypeVar

from django import forms
from django.contrib.admin.widgets import RelatedFieldWidgetWrapper
from django.db.models import Model
from django.http import QueryDict
from django.utils.html import format_html
from django.utils.safestring import SafeString
from django.utils.text import Truncator
from django.utils.translation import gettext as _

from panel.ids import is_id

Form = TypeVar("Form", bound=forms.BaseForm)
Inputs = dict[str, list[str]]  # A field's values as a browser sends them, by the name of each input.

SHOWN = "_shown"
_MAX_PLAIN_LENGTH = 40  # A longer text is carried as its hash.


class Merging(forms.BaseForm):
    """Put before a form's class, it makes the form change only what its user changed."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._clashes: list[forms.BoundField] = []
        self._present = {field.name: _initial_inputs(field) for field in self._editable_fields()}
        if self.is_bound and (shown := self._read_shown()):
            self.data = self.data.copy()  # type: ignore[attr-defined]
            for name, present in self._present.items():
                if isinstance(shown.get(name), list):
                    self._merge(name, shown[name], present)
                elif not any(key in self.data for key in present):  # The field was added after the form was opened.
                    self._send(present)

    def shown_input(self) -> SafeString:
        """Render the hidden input that records what the form shows."""
        shown = {name: _comparable(inputs) for name, inputs in self._present.items()}
        return format_html('<input type="hidden" name="{}" value="{}">', self.add_prefix(SHOWN), json.dumps(shown))

    def clean(self) -> dict[str, Any] | None:
        cleaned = super().clean()
        for field in self._clashes:
            message = _("Somebody changed this to “%(value)s” after you opened the form. Save again to replace that.")
            self.add_error(field.name, message % {"value": _in_words(field, self._present[field.name])})
        return cleaned

    def _editable_fields(self) -> list[forms.BoundField]:
        """List the fields that show a value of the record. They are made apart, so the form caches none too early."""
        return [
            forms.BoundField(self, field, name)
            for name, field in self.fields.items()
            if not (field.disabled or field.widget.is_hidden)
            and not isinstance(field, forms.FileField)
            and not isinstance(field.widget, forms.PasswordInput)
        ]

    def _read_shown(self) -> dict[str, Any]:
        try:
            shown = json.loads(self.data.get(self.add_prefix(SHOWN), "{}"))
        except (ValueError, RecursionError):
            return {}
        return shown if isinstance(shown, dict) else {}

    def _merge(self, name: str, shown: list[Any], present: Inputs) -> None:
        data: Any = self.data
        sent = {key: data.getlist(key) for key in present}
        widget = _widget_of(self.fields[name])
        if isinstance(widget, forms.CheckboxInput):
            sent = {key: ["on"] if widget.value_from_datadict(data, self.files, key) else [] for key in sent}
        if _comparable(sent) == shown:
            self._send(present)
        elif _comparable(present) in (shown, _comparable(sent)):
            return  # Only the user changed it, or both did so alike.
        elif getattr(widget, "allow_multiple_selected", False):
            self._send({key: _merged_choices(shown, sent[key], present[key]) for key in present})
        else:
            self._clashes.append(forms.BoundField(self, self.fields[name], name))

    def _send(self, inputs: Inputs) -> None:
        """Go on as if the browser had sent these values."""
        data: Any = self.data
        for key, values in inputs.items():
            if values:
                data.setlist(key, values)
            else:
                data.pop(key, None)


def merging(form_class: type[Form]) -> type[Form]:
    """Return a form's class with `Merging` put before it."""
    merged: Any = type(form_class.__name__, (Merging, form_class), {})
    merged.base_fields = form_class.base_fields  # type: ignore[attr-defined]  # Admin has adjusted them.
    return merged


def drop_removed_rows(data: QueryDict, prefix: str, model: type[Model]) -> bool:
    """Take out of a posted formset the rows that no longer exist, and tell whether there were any.

    Django would otherwise refuse the whole page, with an error on a hidden field.
    """
    row_input = re.compile(rf"{re.escape(prefix)}-(\d{{1,4}})-(.+)")
    inputs = {(int(found[1]), found[2]): data.getlist(key) for key in data if (found := row_input.fullmatch(key))}
    ids = {row: values[0] for (row, name), values in inputs.items() if name == "id" and is_id(values[0])}
    existing = {str(pk) for pk in model._base_manager.filter(pk__in=ids.values()).values_list("pk", flat=True)}
    removed = [row for row, pk in ids.items() if pk not in existing]
    if not removed:
        return False
    for row, name in inputs:
        data.pop(f"{prefix}-{row}-{name}", None)
    for (row, name), values in inputs.items():
        if row not in removed:
            data.setlist(f"{prefix}-{row - sum(each < row for each in removed)}-{name}", values)
    for count in (f"{prefix}-TOTAL_FORMS", f"{prefix}-INITIAL_FORMS"):
        if is_id(given := str(data.get(count))):
            data[count] = str(int(given) - len(removed))
    return True


def _widget_of(field: forms.Field) -> forms.Widget:
    return field.widget.widget if isinstance(field.widget, RelatedFieldWidgetWrapper) else field.widget


def _initial_inputs(field: forms.BoundField) -> Inputs:
    widget = _widget_of(field.field)
    widget.is_localized = widget.is_localized or field.field.localize
    return _inputs(widget, field.html_name, field.field.prepare_value(field.initial))


def _inputs(widget: forms.Widget, name: str, value: Any) -> Inputs:
    """Return what a browser would send for a widget that shows this value."""
    if isinstance(widget, forms.MultiWidget):
        inputs: Inputs = {}
        parts: Any = value if isinstance(value, list | tuple) else widget.decompress(value)
        for part_widget, suffix, part in zip(widget.widgets, widget.widgets_names, parts, strict=False):  # type: ignore[attr-defined]
            inputs |= _inputs(part_widget, name + suffix, part)
        return inputs
    if isinstance(widget, forms.CheckboxInput):
        return {name: ["on"] if widget.check_test(value) else []}
    text: Any = widget.format_value(value)
    return {name: [str(each) for each in text] if isinstance(text, list) else [str(text or "")]}


def _comparable(inputs: Inputs) -> list[str]:
    """List a field's values without what a browser changes by itself: their order, and the form of line breaks."""
    return [text for values in inputs.values() for text in sorted(map(_short, values)) if text]


def _short(text: str) -> str:
    text = text.replace("\r\n", "\n").replace("\r", "\n").strip()
    return text if len(text) <= _MAX_PLAIN_LENGTH else hashlib.sha256(text.encode(errors="replace")).hexdigest()[:32]


def _merged_choices(shown: list[Any], sent: list[str], present: list[str]) -> list[str]:
    """Apply to the present choices what the user added and removed."""
    kept = [choice for choice in present if choice in sent or _short(choice) not in shown]
    added = [choice for choice in sent if choice not in present and _short(choice) not in shown]
    return kept + added


def _in_words(field: forms.BoundField, present: Inputs) -> str:
    text = " ".join(value for values in present.values() for value in values)
    if isinstance(field.field, forms.ModelChoiceField) and field.field.queryset is not None and text:
        text = str(field.field.queryset.filter(**{field.field.to_field_name or "pk": text}).first() or text)
    elif isinstance(field.field, forms.ChoiceField):
        choices: Any = field.field.choices
        text = next((str(label) for value, label in choices if str(value) == text), text)
    return Truncator(text).chars(200)
