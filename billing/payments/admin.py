"""Staff's pages for payments, bank statements and customers in arrears."""

import functools
from datetime import date
from decimal import Decimal
from typing import Any
from uuid import UUID

from django import forms
from django.contrib import admin, messages
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from unfold.decorators import action, display

from accounts import audit
from accounts.admin_base import AuditedAdmin, asks_first
from accounts.models import Customer
from billing.contracts.debts import arrears_of
from billing.invoices.admin import summary_of
from billing.invoices.models import Document
from billing.invoices.receivables import credit_of, debts_among, unpaid_documents
from billing.payments import arrears, booking
from billing.payments.importing import import_statement
from billing.payments.models import Debtor, Payment
from panel import money
from panel.admin_actions import FittingActions
from panel.admin_parts import ActionForm, ReadOnly, form_page, link, once_field
from panel.errors import Refusal
from panel.pages import bound, reporting

_NUMBERS_HELP = _("One or several, such as PF/2026/000012.")


class EntryForm(ActionForm):
    """Asks for a payment to book by hand."""

    documents = forms.CharField(label=_("Document numbers"), max_length=1000, help_text=_NUMBERS_HELP)
    amount = forms.DecimalField(label=_("Gross amount"), max_digits=13, decimal_places=2)
    day = forms.DateField(label=_("Credited on"), initial=timezone.localdate)
    key = once_field()


class StatementForm(ActionForm):
    """Asks for a bank statement's file."""

    file = forms.FileField(
        label=_("Statement"), help_text=_("MT940, camt.053 or CSV, of up to 20 MB. It may overlap earlier ones.")
    )


class DecisionForm(ActionForm):
    """Asks what a waiting transfer is for: some documents, or a customer's credit."""

    documents = forms.CharField(label=_("Document numbers"), required=False, max_length=1000, help_text=_NUMBERS_HELP)
    customer = forms.ModelChoiceField(Customer.objects, label=_("Or keep it as credit of"), required=False)


def _settled_among(documents: list[Document]) -> list[str]:
    return [document.number for document in documents if not document.receivable.unpaid]


def _tell_whose(request: HttpRequest, payment: Payment, settled: list[str]) -> None:
    """Tell staff which customer a payment went to, and of any credit: a mistyped number or amount shows in these."""
    words = {"amount": money.display_sum(payment.amount), "customer": payment.customer}
    messages.info(request, _("%(customer)s: booked %(amount)s.") % words)
    if settled:
        message = _("Nothing was left to pay on %(numbers)s. If the number is wrong, reverse this payment.")
        messages.warning(request, message % {"numbers": ", ".join(settled)})
    if payment.customer and (credit := credit_of(payment.customer)):
        message = _("This customer has overpaid %(amount)s, which goes toward their next document.")
        messages.warning(request, message % {"amount": money.display_sum(credit)})


def _about_reversing(payment: Payment) -> str:
    words = {"customer": payment.customer or payment.payer, "amount": money.display_sum(payment.amount)}
    text = _(
        "%(customer)s: %(amount)s is taken back, and what it paid is due again. A package or top-up that it bought is "
        "taken back too: its invoice is corrected to zero, and the part that was used is invoiced."
    )
    return text % words


def _about_deadline(contract: Debtor) -> str:
    words = {"customer": contract.customer, "amount": money.display_sum(arrears_of(contract).amount)}
    return _("%(customer)s owes %(amount)s, and gets an email with a further deadline.") % words


def _about_restricting(contract: Debtor) -> str:
    return f"{_about_deadline(contract)} {_('They cannot send until they pay.')}"


def _about_fee(term: str, contract: Debtor) -> str:
    words = {"customer": contract.customer, "amount": money.display_sum(getattr(contract.terms(), term))}
    return _("%(customer)s gets a debit note for %(amount)s.") % words


@admin.register(Payment)
class PaymentAdmin(ReadOnly, FittingActions, AuditedAdmin):
    """Lists payments, and lets staff book, import, assign, set aside and reverse them."""

    list_display = ["day", "sum", "payer", "title", "customer", "state", "advice"]
    list_select_related = ["customer"]
    list_filter = ["status"]
    search_fields = ["title", "payer", "payer_account", "customer__name"]
    fields = [
        "day",
        "sum",
        "title",
        "payer",
        "payer_account",
        "account",
        "bank_reference",
        "source",
        "status",
        "doubt",
        "customer",
    ]
    actions = ["set_aside", "reopen", "take_back"]
    actions_list = ["enter", "upload"]
    actions_detail = ["decide"]
    shown_if = {"decide": lambda payment: payment.status == Payment.Status.WAITING}

    def get_list_display(self, request: HttpRequest) -> list[Any]:
        """Leave out the link to assign a payment for staff who may not."""
        columns = list(super().get_list_display(request))
        if self.has_act_permission(request):
            return columns
        return ["doubt" if column == "advice" else column for column in columns]

    @admin.display(description=_("Amount"), ordering="amount")
    def sum(self, payment: Payment) -> str:
        """Show the amount with its currency."""
        return (
            money.display_sum(payment.amount) if payment.currency == "PLN" else f"{payment.amount} {payment.currency}"
        )

    @display(description=_("Status"), label={"waiting": "warning", "booked": "success", "reversed": "danger"})
    def state(self, payment: Payment) -> tuple[str, str]:
        """Give the status, and its label, for a coloured badge."""
        return payment.status, payment.get_status_display()

    @admin.display(description=_("why it waits"))
    def advice(self, payment: Payment) -> str:
        """Show why a payment waits, as a link to the form that assigns it."""
        url = reverse("admin:payments_payment_decide", args=[payment.id])
        return link(url, payment.get_doubt_display()) if payment.status == Payment.Status.WAITING else "–"

    @action(description=_("Book a payment"), permissions=["act"])
    def enter(self, request: HttpRequest) -> HttpResponse:
        """Ask for a payment and book it. `?documents=` fills in a document and what is unpaid of it."""

        def act(documents: str, amount: Decimal, day: date, key: UUID) -> Payment:
            named = booking.documents_named(documents)
            settled = _settled_among(named)
            payment = booking.book_by_hand(named, amount, day, str(key))
            _tell_whose(request, payment, settled)
            return payment

        named = booking.documents_in(request.GET.get("documents", ""))
        initial = {"documents": named[0].number, "amount": named[0].receivable.unpaid} if named else {}
        intro = summary_of(named[0]) if named else ""
        return self.ask(request, _("Book a payment"), bound(EntryForm, request, initial=initial), act, intro)

    @action(description=_("Upload a statement"), permissions=["act"])
    def upload(self, request: HttpRequest) -> HttpResponse:
        """Ask for a bank statement, import it, and tell how many transfers were booked."""
        form = bound(StatementForm, request)
        if form.is_valid():
            with reporting(request, "", form):
                summary = import_statement(form.cleaned_data["file"])
                told = _(
                    "Incoming transfers: %(credits)d. Booked: %(matched)d. Waiting for you: %(unmatched)d. "
                    "Known already: %(duplicates)d."
                ) % vars(summary)
                audit.record(request, audit.Action.ADDED, "statement", details=told)
                messages.success(request, told)
                for warning in summary.warnings:
                    messages.warning(request, warning)
                return redirect("admin:payments_payment_changelist")
        return form_page(self, request, _("Upload a statement"), form)

    @action(description=_("Assign"), permissions=["act"])
    def decide(self, request: HttpRequest, object_id: str) -> HttpResponse:
        """Ask what a waiting transfer is for, and book it. Unpaid documents for the same amount are suggested."""
        payment = self.row(request, object_id)

        def act(documents: str, customer: Customer | None) -> Payment:
            named = booking.documents_named(documents) if documents else []
            if bool(named) == bool(customer):
                raise Refusal("choice_missing", _("Give either document numbers or a customer."))
            settled = _settled_among(named)
            booking.book(payment, customer.id if customer else named[0].customer_id, named)
            _tell_whose(request, payment, settled)
            return payment

        same_amount = unpaid_documents(Document.unscoped.filter(receivable__unpaid=payment.amount))
        suggested = [f"{document} ({document.customer})" for document in same_amount.select_related("customer")[:5]]
        intro = f"{self.sum(payment)}, {payment.payer}: „{payment.title}”. {payment.get_doubt_display()}"
        if suggested:
            heading = _("Unpaid documents for this amount:")
            intro += f" {heading} {', '.join(suggested)}"
        return self.ask(request, _("Assign"), bound(DecisionForm, request), act, intro)

    @admin.action(description=_("Set aside: it is not a customer's payment"), permissions=["act"])
    def set_aside(self, request: HttpRequest, payments: QuerySet[Payment]) -> None:
        """Take the chosen transfers out of the queue without booking them."""
        self.apply(request, payments, booking.set_aside, str(Payment.Status.IGNORED.label))

    @admin.action(description=_("Return to the queue"), permissions=["act"])
    def reopen(self, request: HttpRequest, payments: QuerySet[Payment]) -> None:
        """Put transfers that were set aside or reversed back in the queue."""
        self.apply(request, payments, booking.reopen, str(Payment.Status.WAITING.label))

    @asks_first(_about_reversing)
    @admin.action(description=_("Reverse"), permissions=["act"])
    def take_back(self, request: HttpRequest, payments: QuerySet[Payment]) -> None:
        """Reverse the chosen booked payments."""
        self.apply(request, payments, booking.reverse, str(Payment.Status.REVERSED.label))


@admin.register(Debtor)
class DebtorAdmin(ReadOnly, AuditedAdmin):
    """Lists the contracts of customers with overdue documents, and the steps that staff can take."""

    list_display = fields = ["customer", "plan", "status", "standing"]
    search_fields = ["customer__name", "customer__nip"]
    actions = ["set_deadline", "restrict", "charge_reminder", "charge_demand"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        """Keep the contracts of customers who have an overdue document, or have paid it and are still suspended."""
        debtors = debts_among(Document.unscoped.all()).values("customer")
        return super().get_queryset(request).filter(Q(customer__in=debtors) | Q(id__in=arrears.paid_but_suspended()))

    @admin.display(description=_("Debt"))
    def standing(self, contract: Debtor) -> str:
        """Say how much is overdue, for how long, and what the contract allows staff to do about it."""
        standing = arrears_of(contract)
        if not standing.overdue:
            return str(_("Paid, but still suspended. Restore the service on the contract's page."))
        words = [
            _("%(amount)s; days overdue: %(days)d.")
            % {"amount": money.display_sum(standing.amount), "days": standing.days}
        ]
        if standing.debt and standing.debt.further_deadline:
            words.append(_("Further deadline: %(day)s.") % {"day": standing.debt.further_deadline})
        if standing.may_terminate or standing.may_restrict:
            words.append(
                str(_("It may be terminated at once.") if standing.may_terminate else _("Sending may be restricted."))
            )
        return " ".join(words)

    @asks_first(_about_deadline)
    @admin.action(description=_("Set a further deadline"), permissions=["act"])
    def set_deadline(self, request: HttpRequest, contracts: QuerySet[Debtor]) -> None:
        """Give the chosen customers a further deadline, and let them go on sending."""
        self.apply(
            request,
            contracts,
            lambda contract: arrears.set_further_deadline(contract, restrict=False),
            str(_("Deadlines set")),
        )

    @asks_first(_about_restricting)
    @admin.action(description=_("Restrict sending and set a further deadline"), permissions=["act"])
    def restrict(self, request: HttpRequest, contracts: QuerySet[Debtor]) -> None:
        """Give the chosen customers a further deadline, and stop their sending until they pay."""
        self.apply(
            request,
            contracts,
            lambda contract: arrears.set_further_deadline(contract, restrict=True),
            str(_("Contracts restricted")),
        )

    @asks_first(functools.partial(_about_fee, "reminder_fee"))
    @admin.action(description=_("Charge for a reminder"), permissions=["act"])
    def charge_reminder(self, request: HttpRequest, contracts: QuerySet[Debtor]) -> None:
        """Issue a debit note for a reminder to each chosen customer."""
        self.apply(
            request,
            contracts,
            lambda contract: arrears.charge_fee(contract, "reminder_fee"),
            str(_("Fee for a reminder")),
        )

    @asks_first(functools.partial(_about_fee, "demand_fee"))
    @admin.action(description=_("Charge for a lawyer's demand"), permissions=["act"])
    def charge_demand(self, request: HttpRequest, contracts: QuerySet[Debtor]) -> None:
        """Issue a debit note for a lawyer's demand to each chosen customer."""
        self.apply(
            request,
            contracts,
            lambda contract: arrears.charge_fee(contract, "demand_fee"),
            str(_("Fee for a lawyer's demand")),
        )
