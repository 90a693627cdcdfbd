"""Staff's pages for inbound messages and the numbers that they come to."""

from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from accounts.admin_base import AuditedAdmin
from messaging.inbox.models import InboundMessage, ServiceNumber
from panel.admin_parts import ReadOnly


@admin.register(InboundMessage)
class InboundMessageAdmin(ReadOnly, AuditedAdmin):
    """Lets staff read inbound messages, including those that belong to no customer."""

    list_display = ["received_at", "customer", "source", "destination", "text", "is_complete"]
    search_fields = ["source", "destination"]


@admin.register(ServiceNumber)
class ServiceNumberAdmin(AuditedAdmin):
    """Lets staff keep the numbers on offer. One that has ever been rented keeps its number and kind."""

    list_display = ["number", "kind", "activation", "premium_price", "rented_by"]

    def get_readonly_fields(self, request: HttpRequest, obj: ServiceNumber | None = None) -> list[str]:
        return ["number", "kind"] if obj and obj.rentals.exists() else []

    @admin.display(description=_("Customers"))
    def rented_by(self, number: ServiceNumber) -> str:
        rentals = number.rentals.filter(is_active=True)[:20]
        return ", ".join(f"{rental.customer} {rental.keyword}".strip() for rental in rentals) or "–"
