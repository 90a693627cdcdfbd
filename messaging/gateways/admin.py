"""Staff's page for customers' SMPP and MM7 accounts."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest

from accounts.admin_base import AuditedAdmin
from messaging.gateways.models import DirectAccount


@admin.register(DirectAccount)
class DirectAccountAdmin(AuditedAdmin):
    """Lets staff change an account's limits. Only its customer opens or revokes it."""

    list_display = ["__str__", "customer", "binds", "rate"]
    fields = ["customer", "token", "binds", "rate"]
    readonly_fields = ["customer", "token"]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False
