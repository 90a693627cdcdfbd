"""Staff's pages for documents and VAT rates."""

import uuid
from datetime import date
from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext_lazy as _
from unfold.decorators import action, display

from accounts.admin_base import AuditedAdmin, asks_first
from accounts.models import Customer
from billing.dates import add_months
from billing.invoices import corrections, payouts, pdf, receivables, reissuing, reopening
from billing.invoices.ksef.mending import file_again
from billing.invoices.models import Document, Payout, VatRate
from billing.invoices.register import sales_register
from billing.ledger.postings import lock_books
from billing.periods import restating
from panel import bounds, money
from panel.admin_actions import FittingActions
from panel.admin_parts import ActionForm, ReadOnly, form_page, money_column, once_field
from panel.errors import Refusal, as_validation_error
from panel.pages import bound

_COLOURS = {"unpaid": "warning", "overdue": "danger", "paid": "success"}
_RATE_USED = _("Documents have been issued at this rate, so it stays as it is. Add a rate from a later day.")


def summary_of(document: Document) -> str:
    """Say whose document it is and what is left to pay, above a form that acts on it."""
    facts = [
        (_("Customer"), document.customer),
        (_("Date of issue"), date_format(document.issued_on)),
        (_("Gross"), money.display_sum(document.gross)),
        (_("To pay"), money.display_sum(document.receivable.unpaid)),
    ]
    if (latest := corrections.latest_version(document)) != document:
        facts.append((_("Latest correction"), latest))
    return "\n".join([f"{document.get_kind_display()} {document}", *(f"{label}: {value}" for label, value in facts)])


def _about_taking_back(document: Document) -> str:
    text = _("%(customer)s: what %(number)s bought is taken back, as far as it is unused and no credit pays for it.")
    return text % {"customer": document.customer, "number": document}


class PaymentFilter(admin.SimpleListFilter):
    """Narrows the list to unpaid or to overdue documents."""

    title = _("payment")
    parameter_name = "payment"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("unpaid", _("Unpaid")), ("overdue", _("Overdue"))]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        if self.value() == "unpaid":
            return receivables.unpaid_documents(queryset)
        if self.value() == "overdue":
            return receivables.debts_among(queryset)
        return queryset


class CorrectionForm(ActionForm):
    """Asks for a reason, and for the right quantity and price of each line of an invoice."""

    reason = forms.CharField(label=_("Reason"), max_length=250, help_text=_("The customer sees it."))
    key = once_field()
    version = forms.IntegerField(required=False, widget=forms.HiddenInput)  # The document whose lines it was shown.

    def __init__(self, *args: Any, invoice: Document, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial["version"] = corrections.latest_version(invoice).id
        for index, line in enumerate(corrections.current_lines(invoice)):
            for name, label, value in (
                ("quantity", _("Quantity"), line.quantity),
                ("price", _("Net price"), line.price),
            ):
                field = forms.DecimalField(
                    label=f"{line.description}: {label}", initial=value, max_digits=14, decimal_places=4
                )
                self.fields[f"{name}_{index}"] = self.style(field)


class AnewForm(ActionForm):
    """Asks only for a confirmation."""

    key = once_field()


class MonthForm(ActionForm):
    """Asks for a month, and suggests the last one."""

    month = forms.DateField(label=_("Any day of the month"), initial=lambda: add_months(timezone.localdate(), -1))

    def clean_month(self) -> date:
        with as_validation_error():
            bounds.check_day(self.cleaned_data["month"])
        return self.cleaned_data["month"]


@admin.register(Document)
class DocumentAdmin(ReadOnly, FittingActions, AuditedAdmin):
    """Lists documents. They cannot be edited, only paid, corrected or sent to KSeF."""

    list_display = [
        "number",
        "customer",
        "kind",
        "issued_on",
        "due",
        money_column(Document, "gross"),
        "unpaid",
        "state",
    ]
    list_select_related = ["customer", "receivable"]
    list_filter = ["kind", PaymentFilter]
    search_fields = ["number", "customer__name", "customer__nip"]
    fields = ["number", "kind", "customer", "issued_on", "due", "refers_to", "contents", "unpaid", "note"]
    actions = ["use_credit", "take_back", "file_in_ksef"]
    actions_list = ["register"]
    actions_detail = ["download", "book", "correct", "issue_anew"]
    shown_if = {
        "book": lambda document: document.receivable.unpaid,
        "correct": lambda document: document.kind == Document.Kind.VAT,
        "issue_anew": reissuing.may_issue_anew,
    }

    def has_book_permission(self, request: HttpRequest, object_id: Any = None) -> bool:
        return request.user.has_perm("payments.change_payment")

    @admin.display(description=_("To pay"))
    def unpaid(self, document: Document) -> str:
        """Show the gross amount that is still to be paid."""
        return money.display_sum(document.receivable.unpaid)

    @display(description=_("Status"), label=_COLOURS)
    def state(self, document: Document) -> tuple[str, str]:
        """Give the payment status, and its label, for a coloured badge."""
        return document.receivable.status.value, document.receivable.get_status_display()

    @admin.display(description=_("Contents"))
    def contents(self, document: Document) -> str:
        """Render the document's lines and totals."""
        return render_to_string("admin/document.html", {"document": document})

    @action(description="PDF", permissions=["view"])
    def download(self, request: HttpRequest, object_id: str) -> HttpResponseBase:
        """Answer with the document's PDF."""
        return pdf.download(self.row(request, object_id))

    @action(description=_("Book a payment"), permissions=["book"])
    def book(self, request: HttpRequest, object_id: str) -> HttpResponse:
        """Go to the form for a payment, with this document filled in."""
        document = self.row(request, object_id)
        return redirect(reverse("admin:payments_payment_enter", query={"documents": document.number}))

    @action(description=_("Correct"), permissions=["act"])
    def correct(self, request: HttpRequest, object_id: str) -> HttpResponse:
        """Ask for the right amounts, and issue a correction."""
        invoice = self.row(request, object_id)

        def act(reason: str, key: uuid.UUID, version: int | None, **given: Any) -> Document:
            lock_books(invoice.customer_id)
            latest = corrections.latest_version(invoice)
            if version not in (None, latest.id) and latest.key != str(key):
                message = _("The correction %(number)s was issued after you opened this form. Open it again.")
                raise Refusal("corrected_meanwhile", message % {"number": latest})
            amounts = [(given[f"quantity_{index}"], given[f"price_{index}"]) for index in range(len(given) // 2)]
            return corrections.correct(invoice, amounts, reason, str(key))

        advice = _(
            "Give the right values. The buyer's details are taken as they are now. Balances and packages do not change."
        )
        form = bound(CorrectionForm, request, invoice=invoice)
        return self.ask(request, _("Issue a correction"), form, act, f"{summary_of(invoice)}\n\n{advice}")

    @action(description=_("Issue anew"), permissions=["act"])
    def issue_anew(self, request: HttpRequest, object_id: str) -> HttpResponse:
        """Ask for a confirmation, and issue an invoice that was corrected to zero again."""
        invoice = self.row(request, object_id)
        advice = _("The customer gets a new invoice for the same sale, with their present details. Any credit pays it.")
        intro = f"{summary_of(invoice)}\n\n{advice}"
        form = bound(AnewForm, request)
        return self.ask(request, _("Issue anew"), form, lambda key: restating.issue_anew(invoice), intro)

    @action(description=_("Sales register"), permissions=["view"])
    def register(self, request: HttpRequest) -> HttpResponseBase:
        """Ask for a month, and answer with its sales register."""
        form = bound(MonthForm, request)
        if form.is_valid():
            return sales_register(form.cleaned_data["month"])
        return form_page(self, request, _("Sales register"), form)

    @admin.action(description=_("Pay from the customer's credit"), permissions=["act"])
    def use_credit(self, request: HttpRequest, documents: QuerySet[Document]) -> None:
        """Pay the chosen documents from their customers' credit, as far as it goes."""

        def pay(document: Document) -> None:
            lock_books(document.customer_id)
            if not receivables.pay_from_credit(document, timezone.localdate()):
                raise Refusal("no_credit", _("There is no credit, or nothing to pay."))

        self.apply(request, documents, pay, str(_("Paid from credit")))

    @asks_first(_about_taking_back)
    @admin.action(description=_("Take back what was not paid for"), permissions=["act"])
    def take_back(self, request: HttpRequest, documents: QuerySet[Document]) -> None:
        """Undo what the chosen documents bought, where an older version reversed only their payment."""

        def review(document: Document) -> None:
            lock_books(document.customer_id)
            if not (receivables.unpaid_of(document) and document.allocations.filter(amount__lt=0).exists()):
                raise Refusal("nothing_reversed", _("This is not an unpaid document whose payment was reversed."))
            reopening.review(document)

        self.apply(request, documents, review, str(_("Taken back")))

    @admin.action(description=_("Send to KSeF"), permissions=["act"])
    def file_in_ksef(self, request: HttpRequest, documents: QuerySet[Document]) -> None:
        """Queue the chosen invoices for KSeF, for the first time or again."""
        self.apply(request, documents, file_again, str(_("Queued for KSeF")))


class PayoutForm(ActionForm):
    """Asks for credit that staff have sent back."""

    customer = forms.ModelChoiceField(Customer.objects, label=_("Customer"))
    amount = forms.DecimalField(label=_("Gross amount"), max_digits=13, decimal_places=2)
    day = forms.DateField(label=_("Sent on"), initial=timezone.localdate)
    note = forms.CharField(label=_("Note"), max_length=200, required=False)
    key = once_field()


def _about_undoing(payout: Payout) -> str:
    words = {"customer": payout.customer, "amount": money.display_sum(payout.amount)}
    return _("%(customer)s gets %(amount)s of credit back.") % words


@admin.register(Payout)
class PayoutAdmin(ReadOnly, AuditedAdmin):
    """Lists the credit that was sent back to customers, and lets staff record or undo such a refund."""

    list_display = ["day", "customer", money_column(Payout, "amount"), "note", "undone_on"]
    fields = ["day", "customer", "amount", "note", "undone_on"]
    search_fields = ["customer__name", "customer__nip"]
    actions = ["undo"]
    actions_list = ["record"]

    @action(description=_("Record a refund"), permissions=["act"])
    def record(self, request: HttpRequest) -> HttpResponse:
        """Ask for a refund that has been transferred, and take it off the customer's credit."""

        def act(customer: Customer, amount: Decimal, day: date, note: str, key: uuid.UUID) -> Payout:
            return payouts.record(customer, amount, day, note, str(key))

        intro = _("Record an overpayment that you have sent back by transfer, so that it pays no further invoice.")
        return self.ask(request, _("Record a refund"), bound(PayoutForm, request), act, intro)

    @asks_first(_about_undoing)
    @admin.action(description=_("Undo the refund"), permissions=["act"])
    def undo(self, request: HttpRequest, chosen: QuerySet[Payout]) -> None:
        """Give back the credit of refunds that were recorded by mistake."""
        self.apply(request, chosen, payouts.undo, str(_("Refunds undone")))


class VatRateForm(forms.ModelForm):
    """Edits a VAT rate, and refuses a far-off day or a change of a rate that has been used."""

    def clean(self) -> None:
        super().clean()
        if self.instance.pk and self.has_changed() and self.instance.is_used():
            raise forms.ValidationError(_RATE_USED)

    def clean_valid_from(self) -> date:
        if "valid_from" in self.changed_data:
            with as_validation_error():
                bounds.check_day(self.cleaned_data["valid_from"])
        return self.cleaned_data["valid_from"]


@admin.register(VatRate)
class VatRateAdmin(AuditedAdmin):
    """Edits the VAT rates and the days from which they apply."""

    form = VatRateForm
    list_display = ["valid_from", "percent"]

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        """Refuse to delete a rate that has been used."""
        deleted, counts, missing_rights, _protected = super().get_deleted_objects(objs, request)
        return deleted, counts, missing_rights, [f"{rate} – {_RATE_USED}" for rate in objs if rate.is_used()]
