"""What a customer owes, and what their contract lets the operator do about it."""

from dataclasses import dataclass
from decimal import Decimal

from django.db.models import QuerySet
from django.utils import timezone

from billing.contracts.models import Contract, Debt
from billing.invoices import receivables
from billing.invoices.ksef import delivery
from billing.invoices.models import Document
from panel import money


@dataclass(frozen=True)
class Arrears:
    """A customer's overdue documents, their unpaid gross sum, and the steps that these allow today."""

    overdue: list[Document]
    amount: Decimal
    days: int  # The age of the oldest debt.
    may_restrict: bool
    may_terminate: bool
    debt: Debt | None


def arrears_of(contract: Contract) -> Arrears:
    """Work out what the customer owes, and what the contract's terms allow.

    Termination needs a missed further deadline, or enough unpaid months. Where the terms count neither a debt's days
    nor its months, any overdue document will do.
    """
    overdue = list(overdue_documents(contract.customer_id))
    terms = contract.terms()
    today = timezone.localdate()
    # An invoice that was issued late, or waited for KSeF, may be due before its buyer got it.
    days = max(((today - max(document.due, delivery.given_on(document))).days for document in overdue), default=0)
    debt = contract.debts.filter(closed_on=None).first()
    periods = {document.period_from.replace(day=1) for document in overdue if document.period_from}
    deadline_missed = bool(overdue and debt and debt.further_deadline and debt.further_deadline < today)
    too_many_periods = 0 < terms.unpaid_periods_to_terminate <= len(periods)
    terms_set_no_threshold = not (terms.restrict_after_days or terms.unpaid_periods_to_terminate)
    return Arrears(
        overdue=overdue,
        amount=sum((document.receivable.unpaid for document in overdue), money.ZERO),
        days=days,
        may_restrict=0 < terms.restrict_after_days < days,
        may_terminate=deadline_missed or too_many_periods or (bool(overdue) and terms_set_no_threshold),
        debt=debt,
    )


def overdue_documents(customer_id: int) -> QuerySet[Document]:
    """Find the customer's documents that are unpaid past their due date, the earliest due first."""
    return receivables.debts_among(Document.objects.of(customer_id))
