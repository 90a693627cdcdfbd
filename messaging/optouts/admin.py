"""Staff's pages for opt-outs."""

from django import forms
from django.contrib import admin

from accounts.admin_base import AuditedAdmin
from messaging.optouts.models import OperatorOptOut, OptOut
from messaging.text import phones
from panel.admin_parts import ReadOnly


class PhoneForm(forms.ModelForm):
    """Stores a number in E.164, however staff type it."""

    def clean_phone(self) -> str:
        try:
            return phones.parse(self.cleaned_data["phone"]).e164
        except phones.BadNumber as error:
            raise forms.ValidationError(error.reason.label) from None


@admin.register(OperatorOptOut)
class OperatorOptOutAdmin(AuditedAdmin):
    """Lets staff keep the list of numbers that no customer may write to."""

    form = PhoneForm
    list_display = ["phone", "note", "created_at"]
    search_fields = ["phone"]


@admin.register(OptOut)
class OptOutAdmin(ReadOnly, AuditedAdmin):
    """Lets staff search customers' own opt-outs."""

    list_display = ["phone", "customer", "source", "created_at"]
    search_fields = ["phone", "customer__name"]
