from django.contrib import admin

from accounts.admin_base import AuditedAdmin
from messaging.files.models import FileType


@admin.register(FileType)
class FileTypeAdmin(AuditedAdmin):
    list_display = ["extension", "content_type"]
