"""Staff's view of the simulated phones."""

from django.contrib import admin
from django.utils.translation import gettext_lazy as _

from accounts.admin_base import AuditedAdmin
from messaging.carriers.simulator.models import PhoneMessage
from messaging.text.tidy import without_codes
from panel.admin_parts import ReadOnly


@admin.register(PhoneMessage)
class PhoneMessageAdmin(ReadOnly, AuditedAdmin):
    """Lets staff read what the simulator received for any customer, without what could be a one-time code."""

    list_display = ["received_at", "customer", "source", "phone", "masked_text", "parts"]
    exclude = ["text", "wap_url"]
    readonly_fields = ["masked_text"]
    search_fields = ["phone", "customer__name"]

    @admin.display(description=_("Text"))
    def masked_text(self, message: PhoneMessage) -> str:
        return without_codes(message.text)
