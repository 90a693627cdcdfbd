from django.contrib import admin

from accounts.admin_base import AuditedAdmin
from messaging.inbox.models import InboundMessage
from panel.admin_parts import ReadOnly


@admin.register(InboundMessage)
class InboundMessageAdmin(ReadOnly, AuditedAdmin):
    list_display = ["received_at", "customer", "source", "destination", "text", "is_complete"]
    search_fields = ["source", "destination"]
