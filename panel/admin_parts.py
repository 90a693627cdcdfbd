"""Parts that admin pages share."""

import uuid
from collections.abc import Callable, Iterable
from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.admin.helpers import ACTION_CHECKBOX_NAME
from django.db.models import Model
from django.forms import BaseForm
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.html import format_html
from unfold import widgets
from unfold.admin import TabularInline

from panel import money


class ReadOnly:
    """For an admin page or inline whose rows only the product's own rules may write."""

    opts: Any

    def has_act_permission(self, request: HttpRequest, object_id: Any = None) -> bool:
        """Actions call those rules, and need the right to change."""
        return request.user.has_perm(f"{self.opts.app_label}.change_{self.opts.model_name}")

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False


class Rows(TabularInline):
    """An editable table. A screen reader does not take a column's heading as the name of its fields."""

    extra = 0

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> forms.Field | None:
        if field := super().formfield_for_dbfield(db_field, request, **kwargs):
            field.widget.attrs["aria-label"] = field.label
        return field


def money_column(model: type[Model], name: str) -> Callable[[Model], str]:
    @admin.display(description=getattr(model, name).field.verbose_name, ordering=name)
    def column(row: Model) -> str:
        return money.display_sum(getattr(row, name))

    return column


class ActionForm(forms.Form):
    """A form for an admin action, in the theme's style."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for field in self.fields.values():
            self.style(field)

    @staticmethod
    def style(field: forms.Field) -> forms.Field:
        if isinstance(field, forms.DecimalField):  # Staff type a decimal comma.
            field.localize = True
            field.widget = forms.TextInput()
            field.widget.is_localized = True
        elif isinstance(field, forms.DateField):
            field.widget = forms.DateInput({"type": "date"}, "%Y-%m-%d")
        elif isinstance(field.widget, forms.Textarea):
            field.widget.attrs["rows"] = 4
        if isinstance(field, forms.FileField):
            field.widget = widgets.UnfoldAdminFileFieldWidget()
        elif isinstance(field, forms.BooleanField):
            field.widget = widgets.UnfoldBooleanSwitchWidget()
        elif not field.widget.is_hidden:
            classes = widgets.SELECT_CLASSES if isinstance(field, forms.ChoiceField) else widgets.INPUT_CLASSES
            field.widget.attrs["class"] = " ".join(classes)
        return field


class ListActionForm(ActionForm):
    """Posts a list's action again, for the rows that its question named."""

    def __init__(self, *args: Any, action: str, rows: Iterable[Model], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["action"] = forms.CharField(initial=action, widget=forms.HiddenInput)
        ids = [row.pk for row in rows]
        self.fields[ACTION_CHECKBOX_NAME] = forms.Field(initial=ids, widget=forms.MultipleHiddenInput)


def once_field() -> forms.UUIDField:
    """Makes a form that is posted twice count once."""
    return forms.UUIDField(initial=uuid.uuid4, widget=forms.HiddenInput)


def link(url: str, text: object) -> str:
    return format_html('<a class="text-primary-600" href="{}">{}</a>', url, text)


def form_page(
    model_admin: Any, request: HttpRequest, title: object, form: BaseForm, intro: object = ""
) -> HttpResponse:
    """An admin page for an action that needs some input."""
    context = model_admin.admin_site.each_context(request) | {
        "title": title,
        "form": form,
        "intro": intro,
        "opts": model_admin.opts,
    }
    return render(request, "admin/form_page.html", context)
