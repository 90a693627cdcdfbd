"""Giving admin's forms what `panel.pages.bound` and `editing` give the panel's. Admin makes its forms itself."""

from typing import Any

from django.contrib.admin.widgets import AutocompleteMixin
from django.forms import BaseForm
from django.http import HttpRequest

from panel.forms.kept_files import keep_files
from panel.forms.merging import merging
from panel.ids import is_id


def safe_form(form_class: Any, request: HttpRequest, edits: bool) -> Any:
    """Return a form's class that keeps chosen files and, if it edits a record, a colleague's changes."""
    base: Any = merging(form_class) if edits else form_class

    class SafeForm(base):
        def __init__(self, *args: Any, **kwargs: Any) -> None:
            super().__init__(*args, **kwargs)
            keep_files(self, request)
            _replace_unreadable_ids(self)

    SafeForm.base_fields = form_class.base_fields  # Admin has adjusted them.
    return SafeForm


def _replace_unreadable_ids(form: BaseForm) -> None:
    """Send an id that no row has in place of one that is not a number, which a searchable list fails to draw."""
    data: Any = form.data
    for name, field in form.fields.items():
        key = form.add_prefix(name)
        if key in data and isinstance(getattr(field.widget, "widget", None), AutocompleteMixin):
            readable = [value if is_id(value) or not value else "0" for value in data.getlist(key)]
            if readable != data.getlist(key):
                data = form.data = data.copy()
                data.setlist(key, readable)
