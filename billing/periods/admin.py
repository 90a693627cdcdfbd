"""Staff's page for extra invoice lines."""

import uuid
from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from accounts.admin_base import AuditedAdmin
from billing.contracts.models import Item
from panel.admin_parts import money_column


@admin.register(Item)
class ItemAdmin(AuditedAdmin):
    """Edits the extra lines that wait for an invoice. One that has been invoiced can no longer change."""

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
        return super().has_change_permission(request, obj) and not (obj and obj.billed_with)

    def has_delete_permission(self, request: HttpRequest, obj: Item | None = None) -> bool:
        return super().has_delete_permission(request, obj) and not (obj and obj.billed_with)
