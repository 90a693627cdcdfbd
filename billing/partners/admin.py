"""Staff's page for referrals."""

from django.contrib import admin
from django.http import HttpRequest

from accounts.admin_base import AuditedAdmin
from billing.partners.models import Referral


@admin.register(Referral)
class ReferralAdmin(AuditedAdmin):
    """Edits which partner referred which customer."""

    list_display = ["customer", "referred", "created_at"]
    autocomplete_fields = ["customer", "referred"]

    def has_change_permission(self, request: HttpRequest, obj: Referral | None = None) -> bool:
        """One that has earned a commission stays as it is, so that the commission keeps its partner and its cause."""
        return super().has_change_permission(request, obj) and not (obj and obj.commissions.exists())
