"""Staff's view of the simulated phones."""

from django.contrib import admin

from accounts.admin_base import AuditedAdmin
from messaging.carriers.simulator.models import PhoneMessage
from panel.admin_parts import ReadOnly


@admin.register(PhoneMessage)
class PhoneMessageAdmin(ReadOnly, AuditedAdmin):
    """Lets staff read what the simulator received for any customer."""

    list_display = ["received_at", "customer", "source", "phone", "text", "parts"]
    search_fields = ["phone", "customer__name"]
