"""Staff's page for referrals."""

from django.contrib import admin

from accounts.admin_base import AuditedAdmin
from billing.partners.models import Referral


@admin.register(Referral)
class ReferralAdmin(AuditedAdmin):
    """Edits which partner referred which customer."""

    list_display = ["customer", "referred", "created_at"]
    autocomplete_fields = ["customer", "referred"]
