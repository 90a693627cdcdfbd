"""Reminding, restricting and charging a customer who is late, and letting go once they pay."""

from datetime import date, timedelta
from typing import Any

from django.db import transaction
from django.dispatch import receiver
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from accounts.mail import notify
from accounts.roles import Permission
from billing.contracts import lifecycle
from billing.contracts.debts import Arrears, arrears_of, overdue_documents
from billing.contracts.models import Contract, Debt, Event
from billing.invoices import receivables
from billing.invoices.issuing import due_in, issue
from billing.invoices.lines import InvoiceLine
from billing.invoices.models import Document, Receivable
from billing.ledger.postings import lock_books
from panel.errors import Refusal

REMINDER_AFTER = timedelta(days=3)


def remind() -> None:
    """Email the free reminder of each document that has been overdue for `REMINDER_AFTER`, once for each."""
    latest = timezone.localdate() - REMINDER_AFTER
    late = receivables.debts_among(
        Document.unscoped.filter(due__lte=latest, issued_on__lte=latest, receivable__reminded=False)
    )
    for document in late.select_related("customer"):
        with transaction.atomic():
            if Receivable.unscoped.filter(document=document, unpaid__gt=0).update(reminded=True):
                notify(
                    document.customer, Permission.BILLING, "reminder", {"document": document}, f"reminder:{document.id}"
                )


@transaction.atomic
def set_further_deadline(contract: Contract, restrict: bool) -> None:
    """Give a late customer a further deadline, with `restrict` also stop their sending, and email them.

    A deadline that was set already stays. It raises Refusal unless the debt is old enough under the contract.
    """
    debt, standing = _open_debt(contract)
    if not standing.may_restrict:
        raise Refusal("debt_too_young", _("The contract does not allow this for a debt of this age."))
    debt.further_deadline = debt.further_deadline or due_in(contract.terms().further_deadline_days)
    if restrict and contract.status == Contract.Status.ACTIVE:
        lifecycle.record(contract, Event.Kind.RESTRICTED, tell=False)
        debt.has_restricted = True
    debt.save()
    notify(
        contract.customer,
        {Permission.BILLING, Permission.SEND},
        "further_deadline",
        {"debt": debt},
        f"debt:{debt.id}:{debt.has_restricted}",
    )


@transaction.atomic
def charge_fee(contract: Contract, term: str) -> Document:
    """Issue a debit note for a reminder or for a lawyer's demand, or raise Refusal.

    `term` is `reminder_fee` or `demand_fee`. Each can be charged once in a spell of arrears.
    """
    debt, standing = _open_debt(contract)
    terms = contract.terms()
    key = f"debt:{debt.id}:{term}"
    if not getattr(terms, term) or not standing.may_restrict:
        raise Refusal("debt_too_young", _("The contract does not allow this for a debt of this age."))
    if Document.objects.of(contract.customer).filter(key=key).exists():
        raise Refusal("fee_charged", _("This fee has been charged for this debt already."), status=409)
    with translation.override(contract.customer.language):
        line = InvoiceLine.of(
            _("Fee for a reminder") if term == "reminder_fee" else _("Fee for a lawyer's demand"), getattr(terms, term)
        )
        note = _("Unpaid documents: %(numbers)s.") % {"numbers": ", ".join(map(str, standing.overdue))}
    return issue(contract.customer, Document.Kind.DEBIT_NOTE, key, [line], due_in(terms.payment_days), note=note)


@receiver(receivables.paid)
def release(document: Document, day: date, **details: Any) -> None:
    """End the customer's spell of arrears once nothing is overdue, and lift the restriction that it brought."""
    for debt in Debt.objects.of(document.customer_id).filter(closed_on=None).select_related("contract"):
        if not overdue_documents(document.customer_id).exists():
            debt.closed_on = day
            debt.save()
            if debt.has_restricted and debt.contract.status == Contract.Status.RESTRICTED:
                lifecycle.record(debt.contract, Event.Kind.RESTORED, tell=False)
                notify(debt.customer, {Permission.BILLING, Permission.SEND}, "released", {}, f"debt:{debt.id}:released")


def _open_debt(contract: Contract) -> tuple[Debt, Arrears]:
    """Lock the books, and return the present spell of arrears, started if need be, with what is overdue."""
    lock_books(contract.customer_id)
    contract.refresh_from_db()
    standing = arrears_of(contract)
    if not standing.overdue:
        raise Refusal("no_debt", _("Nothing is overdue."), status=409)
    debt = standing.debt or Debt.objects.create(customer=contract.customer, contract=contract)
    return debt, standing
