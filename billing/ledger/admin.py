"""Staff's pages for balances and ledger entries. Both are read-only: a balance changes only by a new entry."""

import uuid
from decimal import Decimal

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.utils.formats import number_format
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext
from unfold.decorators import action

from accounts.admin_base import AuditedAdmin
from accounts.models import Customer
from billing.ledger import postings
from billing.ledger.models import Account, Entry
from panel import bounds, money
from panel.admin_parts import ActionForm, ReadOnly, once_field
from panel.errors import Refusal
from panel.pages import bound


class AdjustmentForm(ActionForm):
    """Asks whose money balance to change, by how much and why."""

    customer = forms.ModelChoiceField(Customer.objects, label=_("Customer"))
    amount = forms.DecimalField(
        label=_("Net amount"), max_digits=11, decimal_places=2, help_text=_("A negative amount takes money away.")
    )
    note = forms.CharField(label=_("Reason"), max_length=200, help_text=_("The customer sees it."))
    key = once_field()


def _adjust(customer: Customer, amount: Decimal, note: str, key: uuid.UUID) -> Account:
    """Book the adjustment. The form's key keeps a second click from booking it twice."""
    bounds.check_amount(amount, "amount")
    postings.lock_books(customer.id)
    if Entry.objects.of(customer).filter(kind=Entry.Kind.ADJUSTMENT, key=key).exists():
        raise Refusal("form_booked", _("This form was booked already. Open a new one for another adjustment."))
    postings.adjust(customer.id, amount, Entry.Kind.ADJUSTMENT, str(key), note)
    return postings.account_of(customer.id, Account.Kind.MONEY)


def _figure(account: Account, amount: Decimal) -> str:
    """Write whole units for a package, and money for any other account."""
    if account.kind == Account.Kind.PACKAGE:
        return f"{number_format(int(amount), force_grouping=True)} {pgettext('short', 'units')}"
    return money.display_sum(amount)


@admin.register(Account)
class AccountAdmin(ReadOnly, AuditedAdmin):
    """Lists every customer's accounts, and lets staff adjust a money balance."""

    list_display = [
        "customer",
        "kind",
        "period",
        "available_figure",
        "reserved_figure",
    ]
    fields = list_display
    list_filter = ["kind"]
    search_fields = ["customer__name", "customer__nip"]
    actions_list = ["adjust"]

    @admin.display(description=_("available"), ordering="available")
    def available_figure(self, account: Account) -> str:
        return _figure(account, account.available)

    @admin.display(description=_("reserved"), ordering="reserved")
    def reserved_figure(self, account: Account) -> str:
        return _figure(account, account.reserved)

    @action(description=_("Adjust a balance"), permissions=["act"])
    def adjust(self, request: HttpRequest) -> HttpResponse:
        """Ask for an adjustment of a money balance, and book it."""
        intro = _("This changes the net balance for messages. An overpayment sent back goes under Refunds of credit.")
        return self.ask(request, _("Adjust a balance"), bound(AdjustmentForm, request), _adjust, intro)


@admin.register(Entry)
class EntryAdmin(ReadOnly, AuditedAdmin):
    """Lists the ledger's entries. The table is large, so a filtered list does not count all its rows."""

    list_display = [
        "created_at",
        "account",
        "cause",
        "available_figure",
        "reserved_figure",
        "note",
    ]
    fields = [*list_display, "key"]
    list_select_related = ["account__customer"]
    list_filter = ["kind"]
    search_fields = ["customer__name", "customer__nip"]
    show_full_result_count = False

    @admin.display(description=_("kind"), ordering="kind")
    def cause(self, entry: Entry) -> str:
        return Entry.label_for(entry.kind, entry.key)

    @admin.display(description=_("change of available"), ordering="available")
    def available_figure(self, entry: Entry) -> str:
        return _figure(entry.account, entry.available)

    @admin.display(description=_("change of reserved"), ordering="reserved")
    def reserved_figure(self, entry: Entry) -> str:
        return _figure(entry.account, entry.reserved)
