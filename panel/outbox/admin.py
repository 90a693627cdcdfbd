from django.contrib import admin
from unfold.admin import ModelAdmin

from panel.admin_parts import ReadOnly
from panel.outbox.models import Mail


@admin.register(Mail)
class MailAdmin(ReadOnly, ModelAdmin):
    list_display = ["created_at", "subject", "recipients", "status", "attempts"]
    list_filter = ["status"]
    search_fields = ["subject", "recipients"]
    fields = ["subject", "sender", "recipients", "status", "attempts", "error", "created_at", "due_at"]
