"""The base of every admin page that edits what contracts rest on. It applies `safeguards` and `amendments`."""

from typing import Any

from django import forms
from django.db import transaction
from django.db.models import Model, QuerySet
from django.http import HttpRequest

from accounts.admin_base import AuditedAdmin
from billing.contracts import amendments, copies, safeguards
from billing.contracts.safeguards import Change
from panel.errors import Refusal, as_validation_error


class GuardedForm(forms.ModelForm):
    """Checks the change that saving its row would make, and keeps it in `changes`."""

    changes: list[Change]

    def _post_clean(self) -> None:
        """Run once the instance has the posted values, which it does not yet have in `clean`."""
        super()._post_clean()  # type: ignore[misc]
        self.changes = [] if self.errors else [Change.saving(self.instance)]
        try:
            for change in self.changes:
                safeguards.check(change)
        except Refusal as refusal:
            refusal.add_to(self)


class GuardedFormSet(forms.BaseInlineFormSet):
    """Checks each row that is added, edited or deleted, and keeps those in `changes`."""

    changes: list[Change]

    def clean(self) -> None:
        super().clean()
        self.changes = []
        if self.instance.pk is None:  # Nothing rests on a record that is only being added.
            return
        for form in self.forms:
            if getattr(form, "cleaned_data", {}).get("DELETE"):
                if form.instance.pk:
                    self.changes.append(Change.deleting(form.instance))
            elif form.is_valid() and form.has_changed():
                self.changes.append(Change.saving(form.instance))
        with as_validation_error():
            for change in self.changes:
                safeguards.check(change)


class GuardedAdmin(AuditedAdmin):
    """Refuses a change that goes around the rules of notice, and announces the others.

    It covers the form and both kinds of deletion. An inline is covered if its formset is a `GuardedFormSet`.
    """

    def get_form(self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any) -> Any:
        form = kwargs.pop("form", self.form)
        return super().get_form(request, obj, change, form=type(form.__name__, (GuardedForm, form), {}), **kwargs)

    def save_form(self, request: HttpRequest, form: Any, change: bool) -> Any:
        copies.complete_all()
        return super().save_form(request, form, change)

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        changes = [each for source in (form, *formsets) for each in getattr(source, "changes", [])]
        amendments.announce(changes, str(request.user))

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        """Add each refusal to the reasons for which Django will not delete."""
        deleted, counts, missing_rights, protected = self.what_goes_with(objs, request)
        refusals = []
        for row in objs:
            try:
                safeguards.check(Change.deleting(row))
            except Refusal as refusal:
                refusals.append(f"{row} – {refusal}")
        return deleted, counts, set() if refusals else missing_rights, refusals or protected

    def what_goes_with(self, rows: Any, request: HttpRequest) -> Any:
        """Return what Django's `get_deleted_objects` does, before the safeguards have their say."""
        return super().get_deleted_objects(rows, request)

    @transaction.atomic
    def delete_model(self, request: HttpRequest, obj: Model) -> None:
        copies.complete_all()
        change = Change.deleting(obj)
        super().delete_model(request, obj)
        amendments.announce([change], str(request.user))

    @transaction.atomic
    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> None:
        for row in queryset:
            self.delete_model(request, row)
