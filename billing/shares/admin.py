from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _
from unfold.decorators import action

from accounts.admin_base import AuditedAdmin
from billing.shares import rules
from billing.shares.models import Imbalance, Refund
from panel.admin_parts import ActionForm, ReadOnly, money_column


class RiseForm(ActionForm):
    percent = forms.IntegerField(
        label=_("Rise of the month's Eco and Full rates, in percent"), min_value=1, max_value=100
    )


class RatesForm(ActionForm):
    rate = forms.DecimalField(label=_("New standard rate, net"), min_value=0, max_digits=8, decimal_places=4)
    surcharge = forms.DecimalField(
        label=_("Surcharge on each SMS already sent from the package, net"),
        initial=0,
        min_value=0,
        max_digits=8,
        decimal_places=4,
    )


@admin.register(Imbalance)
class ImbalanceAdmin(ReadOnly, AuditedAdmin):
    list_display = ["__str__", "period", "package", "messages", "total", "is_handled"]
    list_filter = ["is_handled"]
    fields = ["contract", "period", "package", "network", "messages", "total", "rise", "rates_changed_on", "is_handled"]
    actions = ["dismiss"]
    actions_detail = ["change_rates"]

    @action(description=_("Change the rates"), permissions=["act"])
    def change_rates(self, request: HttpRequest, object_id: str) -> HttpResponse:
        if self.row(request, object_id).package_id:
            return self.ask_about(request, object_id, _("Change the rates"), RatesForm, rules.change_rates)
        return self.ask_about(request, object_id, _("Change the rates"), RiseForm, rules.raise_rates)

    @admin.action(description=_("Mark as dealt with"), permissions=["act"])
    def dismiss(self, request: HttpRequest, chosen: QuerySet[Imbalance]) -> None:
        self.apply(
            request,
            chosen,
            lambda each: Imbalance.unscoped.filter(id=each.id).update(is_handled=True),
            str(_("dealt with")),
        )


@admin.register(Refund)
class RefundAdmin(ReadOnly, AuditedAdmin):
    list_display = ["created_at", "customer", money_column(Refund, "gross"), "bank_account", "is_paid_out"]
    list_filter = ["is_paid_out"]
    fields = ["customer", "net", "gross", "bank_account", "is_paid_out"]
    actions = ["mark_paid"]

    @admin.action(description=_("Mark as paid out"), permissions=["act"])
    def mark_paid(self, request: HttpRequest, chosen: QuerySet[Refund]) -> None:
        self.apply(
            request,
            chosen,
            lambda each: Refund.unscoped.filter(id=each.id).update(is_paid_out=True),
            str(_("paid out")),
        )
