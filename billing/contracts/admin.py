from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from accounts.admin_base import AuditedAdmin
from billing.contracts.models import Contract
from billing.offers.admin import PriceInline, ProductPriceInline, TermInline, tariff_table


class OwnTermInline(TermInline):
    verbose_name_plural = _("individual terms")


class OwnPriceInline(PriceInline):
    verbose_name_plural = _("individual prices")


@admin.register(Contract)
class ContractAdmin(AuditedAdmin):
    list_display = ["customer", "plan", "status", "activated_on", "monthly_limit"]
    list_filter = ["status", "plan"]
    search_fields = ["customer__name", "customer__nip"]
    autocomplete_fields = ["customer"]
    fields = ["customer", "plan", "status", "activated_on", "monthly_limit", "in_force"]
    inlines = [OwnTermInline, OwnPriceInline, ProductPriceInline]

    def get_readonly_fields(self, request: HttpRequest, obj: Contract | None = None) -> list[str]:
        return ["in_force", "customer"] if obj else ["in_force"]

    def save_model(self, request: HttpRequest, obj: Contract, form: Any, change: bool) -> None:
        obj.opened_month = None  # So that the month's allowance and packages follow the change.
        super().save_model(request, obj, form, change)

    def has_delete_permission(self, request: HttpRequest, obj: Contract | None = None) -> bool:
        return False

    @admin.display(description=_("In force today"))
    def in_force(self, contract: Contract) -> str:
        return tariff_table(contract.tariff()) if contract.pk else "–"
