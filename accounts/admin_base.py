"""The base of every admin page: whatever staff change goes to the audit log."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any

from django.contrib import messages
from django.db import models, transaction
from django.forms import BaseForm
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _
from unfold.admin import ModelAdmin

from accounts import audit
from accounts.models import Customer
from panel.admin_parts import ListActionForm, form_page
from panel.errors import Refusal
from panel.forms.for_admin import safe_form
from panel.forms.merging import drop_removed_rows
from panel.pages import bound, reporting

SECRET_FIELDS = ("password", "password1", "password2")
MAX_CONFIRMED = 500  # Each row is a field of the question's form, and Django takes 1,000 fields.
ListAction = Callable[[Any, HttpRequest, Any], HttpResponse | None]


def asks_first(describe: Callable[[Any], object]) -> Callable[[ListAction], ListAction]:
    """Make a list's action wait for a confirmation, on a page where `describe` says what it will do to each row.

    It goes above `admin.action`.
    """

    def decorate(action: ListAction) -> ListAction:
        @functools.wraps(action)
        def ask_then_act(page: Any, request: HttpRequest, chosen: Any) -> HttpResponse | None:
            if "index" not in request.POST:  # That is the button of the list. The confirmation does not have it.
                return action(page, request, chosen)
            rows = list(chosen[: MAX_CONFIRMED + 1])
            if len(rows) > MAX_CONFIRMED:
                messages.error(request, _("Choose at most %(count)d at a time.") % {"count": MAX_CONFIRMED})
                return None
            title = action.short_description  # type: ignore[attr-defined]
            effects = "\n".join(str(describe(row)) for row in rows)
            return form_page(page, request, title, ListActionForm(action=action.__name__, rows=rows), effects)

        return ask_then_act

    return decorate


class AuditedAdmin(ModelAdmin):
    """A model's admin that writes every change to the audit log, with helpers for actions that run a rule."""

    warn_unsaved_form = True

    def get_form(self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any) -> Any:
        return safe_form(super().get_form(request, obj, change=change, **kwargs), request, edits=obj is not None)

    def get_formsets_with_inlines(self, request: HttpRequest, obj: Any = None) -> Iterator[tuple[Any, Any]]:
        for formset_class, inline in super().get_formsets_with_inlines(request, obj):
            # Django makes this class anew for each request.
            formset_class.form = safe_form(formset_class.form, request, edits=True)
            yield formset_class, inline

    def get_formset_kwargs(self, request: HttpRequest, obj: Any, inline: Any, prefix: str) -> dict[str, Any]:
        options = super().get_formset_kwargs(request, obj, inline, prefix)
        if "data" in options and drop_removed_rows(options["data"], prefix, inline.model):
            messages.warning(request, _("Somebody removed a row after you opened the form. It stays removed."))
        return options

    def construct_change_message(self, request: HttpRequest, form: Any, formsets: Any, add: bool = False) -> Any:
        """Note the changed fields' old and new values for the audit log. Django only names the fields."""
        edited = [form, *(inline for formset in formsets or () for inline in formset.forms)]
        request.audited_changes = "\n".join(filter(None, map(_changes, edited)))  # type: ignore[attr-defined]
        return super().construct_change_message(request, form, formsets, add)

    def log_addition(self, request: HttpRequest, obj: Any, message: Any) -> Any:
        _record(request, audit.Action.ADDED, obj, message)
        return super().log_addition(request, obj, message)

    def log_change(self, request: HttpRequest, obj: Any, message: Any) -> Any:
        _record(request, audit.Action.CHANGED, obj, message)
        return super().log_change(request, obj, message)

    def log_deletions(self, request: HttpRequest, queryset: Any) -> Any:
        for obj in queryset:
            _record(request, audit.Action.DELETED, obj, "")
        return super().log_deletions(request, queryset)

    def apply(
        self, request: HttpRequest, objects: Any, rule: Callable[[Any], object], note: str, atomic: bool = True
    ) -> None:
        """Run an action's rule on each object, logging what was done and showing what was refused.

        A rule and its log entry are one transaction, unless the rule must manage its own: then pass `atomic=False`.
        """
        done = 0
        for obj in objects:
            try:
                with transaction.atomic() if atomic else contextlib.nullcontext():
                    rule(obj)
                    self.log_change(request, obj, note)
                done += 1
            except Refusal as refusal:
                messages.error(request, f"{obj}: {refusal}")
        if done:
            messages.success(request, _("%(note)s: %(count)d.") % {"note": note, "count": done})

    def ask(
        self,
        request: HttpRequest,
        title: object,
        form: BaseForm,
        act: Callable[..., models.Model | None],
        intro: object = "",
        back_to: models.Model | None = None,
    ) -> HttpResponse:
        """Show the form of an action that needs input, and run the action when it is valid.

        `act` gets the form's values, and returns the record to log it on. The user then goes to the page of `back_to`,
        or else to the list.
        """
        if form.is_valid():
            with reporting(request, _("Done."), form), transaction.atomic():
                if record := act(**form.cleaned_data):
                    given = "; ".join(
                        f"{name}: {_shown(value)}" for name, value in form.cleaned_data.items() if name != "key"
                    )
                    self.log_change(request, record, f"{title}. {given}")
                page = f"admin:{self.opts.app_label}_{self.opts.model_name}_change"
                return redirect(page, back_to.pk) if back_to else redirect(f"{page}list")
        return form_page(self, request, title, form, intro)

    def ask_about(
        self,
        request: HttpRequest,
        object_id: str,
        title: object,
        form: type[BaseForm],
        rule: Callable[..., models.Model | None],
    ) -> HttpResponse:
        """Do what `ask` does, for a rule that takes one row and the form's values."""
        row = self.row(request, object_id)
        return self.ask(request, title, bound(form, request), functools.partial(rule, row), row, back_to=row)

    def row(self, request: HttpRequest, object_id: str) -> Any:
        """Return the row with this id, or raise Http404."""
        if (found := self.get_object(request, object_id)) is None:
            raise Http404
        return found


def _record(request: HttpRequest, action: audit.Action, obj: models.Model, message: Any) -> None:
    audit.record(
        request,
        action,
        f"{obj._meta.verbose_name} {obj.pk}: {obj}",
        customer=obj if isinstance(obj, Customer) else getattr(obj, "customer", None),
        details=message if isinstance(message, str) else getattr(request, "audited_changes", ""),
    )


def _changes(form: Any) -> str:
    changes = "; ".join(
        f"{name}: ***" if name in SECRET_FIELDS else f"{name}: {_shown(form.initial.get(name))} → {_shown(new)}"
        for name, new in getattr(form, "cleaned_data", {}).items()
        if name in form.changed_data
    )
    return f"{form.prefix} ({form.instance}) {changes}" if changes and form.prefix else changes


def _shown(value: Any) -> str:
    if isinstance(value, list | models.QuerySet):
        return "[" + ", ".join(map(str, value)) + "]"
    return "–" if value in (None, "") else str(value)
