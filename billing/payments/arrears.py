"""Reminding, restricting and charging a customer who is late, and letting go once they pay."""

from datetime import date, timedelta
from typing import Any

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet
from django.dispatch import receiver
from django.urls import reverse
from django.utils import timezone, translation
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from accounts.mail import notify, notify_staff
from accounts.roles import Permission
from billing.contracts import lifecycle
from billing.contracts.debts import Arrears, arrears_of, overdue_documents
from billing.contracts.models import Contract, Debt, Event
from billing.invoices import receivables, reopening
from billing.invoices.issuing import due_in, issue
from billing.invoices.ksef import delivery
from billing.invoices.lines import InvoiceLine, LineKind
from billing.invoices.models import Allocation, Document, Receivable
from billing.ledger.models import Account
from billing.ledger.postings import lock_books
from panel.errors import Refusal

REMINDER_AFTER = timedelta(days=3)


def remind() -> None:
    """Email the free reminder of each document that has been overdue for `REMINDER_AFTER`, once for each.

    Any credit pays what is overdue first. A document that is due again after a reversed payment gets another reminder.
    """
    debtors = receivables.debts_among(Document.unscoped.all()).values("customer")
    in_credit = Account.unscoped.filter(kind=Account.Kind.CREDIT, available__gt=0, customer__in=debtors)
    for customer_id in in_credit.values_list("customer", flat=True):
        with transaction.atomic():
            lock_books(customer_id)
            receivables.pay_debts(customer_id, timezone.localdate(), only_overdue=True)
    latest = timezone.localdate() - REMINDER_AFTER
    late = receivables.debts_among(
        Document.unscoped.filter(due__lte=latest, issued_on__lte=latest, receivable__reminded=False)
    )
    for document in delivery.given_by(late, latest).select_related("customer"):
        with transaction.atomic():
            if Receivable.unscoped.filter(document=document, unpaid__gt=0).update(reminded=True):
                losses = Allocation.unscoped.filter(document=document, amount__lt=0).count()
                key = f"reminder:{document.id}:{losses}"
                notify(document.customer, Permission.BILLING, "reminder", {"document": document}, key)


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
        name = _("Fee for a reminder") if term == "reminder_fee" else _("Fee for a lawyer's demand")
        line = InvoiceLine.of(name, getattr(terms, term), kind=LineKind.DEBT_FEE, source=f"debt:{debt.id}")
        note = _("Unpaid documents: %(numbers)s.") % {"numbers": ", ".join(map(str, standing.overdue))}
    return issue(contract.customer, Document.Kind.DEBIT_NOTE, key, [line], due_in(terms.payment_days), note=note)


@receiver(receivables.paid)
def release(document: Document, day: date, **details: Any) -> None:
    """End the customer's spell of arrears once nothing is overdue, and lift the restriction that it brought.

    A suspension may have another ground, so it stays, and staff are asked to look at it.
    """
    customer_id = document.customer_id
    debts = list(Debt.objects.of(customer_id).filter(closed_on=None).select_related("contract"))
    was_overdue = document.kind != Document.Kind.PROFORMA and not document.paid_ahead
    was_overdue = was_overdue and document.due < timezone.localdate()
    if not (debts or was_overdue) or overdue_documents(customer_id).exists():
        return
    if not debts:  # Staff can suspend a debtor without any earlier step.
        suspended = Contract.objects.of(customer_id).filter(status=Contract.Status.SUSPENDED)
        debts = [Debt(customer_id=customer_id, contract=contract) for contract in suspended]
    for debt in debts:
        _close(debt, day)


def _close(debt: Debt, day: date) -> None:
    contract = debt.contract
    is_suspended = contract.status == Contract.Status.SUSPENDED
    debt.closed_on = timezone.localdate() if is_suspended else day
    if contract.status == Contract.Status.ACTIVE:  # Staff have lifted any restriction themselves.
        debt.has_restricted = False
    debt.save()
    if is_suspended:
        context = {
            "title": gettext_lazy("Nothing is overdue any more, but the service is still suspended"),
            "customer": debt.customer,
            "path": reverse("admin:contracts_contract_change", args=[contract.id]),
        }
        notify_staff("contracts.change_contract", "for_staff", context, f"staff:debt:{debt.id}:{debt.closed_on}")
    elif debt.has_restricted and contract.status == Contract.Status.RESTRICTED:
        event = lifecycle.record(contract, Event.Kind.RESTORED, tell=False)
        notify(debt.customer, {Permission.BILLING, Permission.SEND}, "released", {}, f"released:{event.id}")


def paid_but_suspended() -> QuerySet[Contract]:
    """Find the suspended contracts whose debt has been paid since they were suspended."""
    suspended_later = Event.unscoped.filter(
        contract=OuterRef("contract"), kind=Event.Kind.SUSPENDED, day__gt=OuterRef("closed_on")
    )
    paid = Debt.unscoped.filter(~Exists(suspended_later), closed_on__isnull=False)
    return Contract.unscoped.filter(status=Contract.Status.SUSPENDED, id__in=paid.values("contract"))


@receiver(reopening.reopened)
def resume(document: Document, paid_on: date, **details: Any) -> None:
    """Bring back the spell of arrears that paying this document helped to end, with its deadline and restriction."""
    debt = Debt.objects.of(document.customer_id).order_by("id").last()
    if debt is None or debt.closed_on is None or not overdue_documents(debt.customer_id).filter(id=document.id):
        return
    if not min(debt.opened_on, debt.closed_on) <= paid_on <= debt.closed_on:
        return
    debt.closed_on = None
    debt.save()
    contract = debt.contract
    lifecycle.lock(contract)
    if debt.has_restricted and contract.status == Contract.Status.ACTIVE:
        event = lifecycle.record(contract, Event.Kind.RESTRICTED, tell=False)
        readers = {Permission.BILLING, Permission.SEND}
        notify(debt.customer, readers, "further_deadline", {"debt": debt}, f"restricted:{event.id}")


def _open_debt(contract: Contract) -> tuple[Debt, Arrears]:
    """Lock the books, and return the present spell of arrears, started if need be, with what is overdue."""
    lock_books(contract.customer_id)
    receivables.pay_debts(contract.customer_id, timezone.localdate(), only_overdue=True)
    contract.refresh_from_db()
    standing = arrears_of(contract)
    if not standing.overdue:
        raise Refusal("no_debt", _("Nothing is overdue."), status=409)
    debt = standing.debt or Debt.objects.create(customer=contract.customer, contract=contract)
    return debt, standing
