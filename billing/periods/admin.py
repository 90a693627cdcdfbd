"""Staff's page for extra invoice lines."""

import uuid
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from accounts.admin_base import AuditedAdmin
from billing.contracts.catalogue import included_in
from billing.contracts.models import Item
from panel import bounds
from panel.admin_parts import money_column
from panel.errors import Refusal


class ItemForm(forms.ModelForm):
    """Edits an extra line, and refuses one that no invoice would take."""

    def clean(self) -> None:
        super().clean()
        if self.errors:
            return
        given = self.cleaned_data
        try:
            bounds.check_amount(given["net"], "net")
            bounds.check_day(given["period"], "period")
        except Refusal as refusal:
            refusal.add_to(self)
            return
        if given["on_package"] and not included_in(given["contract"], max(given["period"], timezone.localdate())):
            self.add_error("on_package", _("This contract has no monthly package."))


@admin.register(Item)
class ItemAdmin(AuditedAdmin):
    """Edits the extra lines that wait for an invoice. One that is invoiced, or that a rule made, cannot change."""

    form = ItemForm
    list_display = ["description", "customer", money_column(Item, "net"), "period", "is_billed"]
    search_fields = ["description", "customer__name"]
    fields = ["contract", "description", "net", "period", "on_package"]
    autocomplete_fields = ["contract"]

    @admin.display(description=_("Invoiced"), boolean=True)
    def is_billed(self, item: Item) -> bool:
        """Tell whether an invoice has taken the line."""
        return bool(item.billed_with)

    def save_model(self, request: HttpRequest, obj: Item, form: Any, change: bool) -> None:
        """Fill in what the form leaves out: the contract's customer, and a key for a new line."""
        obj.customer = obj.contract.customer
        obj.key = obj.key or uuid.uuid4().hex
        super().save_model(request, obj, form, change)

    def has_change_permission(self, request: HttpRequest, obj: Item | None = None) -> bool:
        return super().has_change_permission(request, obj) and not (obj and obj.is_final)

    def has_delete_permission(self, request: HttpRequest, obj: Item | None = None) -> bool:
        return super().has_delete_permission(request, obj) and not (obj and obj.is_final)
