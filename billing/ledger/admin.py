import uuid

from django import forms
from django.contrib import admin, messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _
from unfold import widgets
from unfold.decorators import action

from accounts.admin_base import AuditedAdmin
from accounts.models import Customer
from billing.ledger import postings
from billing.ledger.models import Account, Entry
from panel import money, sql
from panel.admin_parts import ReadOnly, form_page, money_column
from panel.pages import bound


class AdjustmentForm(forms.Form):
    customer = forms.ModelChoiceField(Customer.objects, label=_("Customer"), widget=widgets.UnfoldAdminSelectWidget)
    amount = forms.DecimalField(
        label=_("Net amount"),
        max_digits=11,
        decimal_places=2,
        localize=True,
        help_text=_("A negative amount takes money away."),
        widget=widgets.UnfoldAdminTextInputWidget,
    )
    note = forms.CharField(
        label=_("Reason"),
        max_length=200,
        help_text=_("The customer sees it."),
        widget=widgets.UnfoldAdminTextInputWidget,
    )
    key = forms.UUIDField(initial=uuid.uuid4, widget=forms.HiddenInput)


@admin.register(Account)
class AccountAdmin(ReadOnly, AuditedAdmin):
    list_display = [
        "customer",
        "kind",
        "period",
        money_column(Account, "available"),
        money_column(Account, "reserved"),
    ]
    list_filter = ["kind"]
    search_fields = ["customer__name", "customer__nip"]
    actions_list = ["adjust"]

    @action(description=_("Adjust a balance"), permissions=["act"])
    def adjust(self, request: HttpRequest) -> HttpResponse:
        form = bound(AdjustmentForm, request)
        if not form.is_valid():
            return form_page(self, request, _("Adjust a balance"), form)
        customer, amount, note, key = (form.cleaned_data[name] for name in ("customer", "amount", "note", "key"))
        with transaction.atomic():
            sql.lock("adjustment", customer.id)
            if Entry.objects.of(customer).filter(kind=Entry.Kind.ADJUSTMENT, key=key).exists():
                messages.warning(request, _("This form was booked already. Open a new one for another adjustment."))
            else:
                postings.adjust(customer.id, amount, Entry.Kind.ADJUSTMENT, str(key), note)
                account = postings.account_of(customer.id, Account.Kind.MONEY)
                self.log_change(request, account, f"{money.plain(amount)}: {note}")
                messages.success(request, _("The adjustment has been booked."))
        return redirect("admin:ledger_account_changelist")


@admin.register(Entry)
class EntryAdmin(ReadOnly, AuditedAdmin):
    list_display = [
        "created_at",
        "account",
        "kind",
        money_column(Entry, "available"),
        money_column(Entry, "reserved"),
        "note",
    ]
    list_select_related = ["account__customer"]
    list_filter = ["kind"]
    search_fields = ["customer__name", "customer__nip"]
    show_full_result_count = False
