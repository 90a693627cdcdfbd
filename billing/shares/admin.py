"""Staff's pages for networks' shares, and for the refunds that follow a change of rates."""

import functools

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _
from unfold.decorators import action

from accounts.admin_base import AuditedAdmin
from billing.shares import rules
from billing.shares.models import Imbalance, Refund
from panel.admin_actions import FittingActions
from panel.admin_parts import ActionForm, ReadOnly, money_column
from panel.pages import bound

MAX_RATE = 100


class RiseForm(ActionForm):
    """Asks by how much to raise a month's rates."""

    percent = forms.IntegerField(
        label=_("Rise of the month's Eco and Full rates, in percent"), min_value=1, max_value=100
    )


class RatesForm(ActionForm):
    """Asks for a prepaid customer's new rate, and a surcharge on what the package has paid for."""

    rate = forms.DecimalField(label=_("New standard rate, net"), min_value=0, max_value=MAX_RATE, decimal_places=4)
    surcharge = forms.DecimalField(
        label=_("Surcharge on each SMS already sent from the package, net"),
        initial=0,
        min_value=0,
        max_value=MAX_RATE,
        decimal_places=4,
    )


@admin.register(Imbalance)
class ImbalanceAdmin(ReadOnly, FittingActions, AuditedAdmin):
    """Lists the cases in which one network took too large a share, for staff to act on."""

    list_display = ["__str__", "period", "package", "messages", "total", "is_handled"]
    list_filter = ["is_handled"]
    fields = ["contract", "period", "package", "network", "messages", "total", "rise", "rates_changed_on", "is_handled"]
    actions = ["dismiss"]
    actions_detail = ["change_rates"]
    shown_if = {"change_rates": lambda imbalance: not (imbalance.billed_with or imbalance.rates_changed_on)}

    @action(description=_("Change the rates"), permissions=["act"])
    def change_rates(self, request: HttpRequest, object_id: str) -> HttpResponse:
        """Ask for new rates if the case is a package's, or for a rise if it is a month's."""
        imbalance = self.row(request, object_id)
        if imbalance.package:
            form: ActionForm = bound(RatesForm, request)
            act = functools.partial(rules.change_rates, imbalance)
            subject = f"{_('Package')}: {imbalance.package}"
        else:
            form = bound(RiseForm, request)
            act = functools.partial(rules.raise_rates, imbalance)
            subject = f"{_('Billing period')}: {imbalance.period:%m.%Y}"
        return self.ask(request, _("Change the rates"), form, act, f"{imbalance}\n{subject}", back_to=imbalance)

    @admin.action(description=_("Mark as dealt with"), permissions=["act"])
    def dismiss(self, request: HttpRequest, chosen: QuerySet[Imbalance]) -> None:
        """Mark the chosen cases as dealt with, and change no rates."""
        self.apply(
            request,
            chosen,
            lambda imbalance: Imbalance.unscoped.filter(id=imbalance.id).update(is_handled=True),
            str(_("dealt with")),
        )


@admin.register(Refund)
class RefundAdmin(ReadOnly, AuditedAdmin):
    """Lists the refunds that staff must transfer to customers."""

    list_display = ["created_at", "customer", money_column(Refund, "gross"), "bank_account", "is_paid_out"]
    list_filter = ["is_paid_out"]
    fields = ["customer", "net", "gross", "bank_account", "is_paid_out"]
    actions = ["mark_paid"]

    @admin.action(description=_("Mark as paid out"), permissions=["act"])
    def mark_paid(self, request: HttpRequest, chosen: QuerySet[Refund]) -> None:
        """Note that the chosen refunds have been transferred."""
        self.apply(
            request,
            chosen,
            lambda refund: Refund.unscoped.filter(id=refund.id).update(is_paid_out=True),
            str(_("paid out")),
        )
