"""What a customer owes, and what their contract lets the operator do about it."""

from dataclasses import dataclass
from decimal import Decimal

from django.db.models import QuerySet
from django.utils import timezone

from billing.contracts.models import Contract, Debt
from billing.invoices import receivables
from billing.invoices.models import Document
from panel import money


@dataclass(frozen=True)
class Arrears:
    overdue: list[Document]
    amount: Decimal
    days: int  # The age of the oldest debt.
    may_restrict: bool
    may_terminate: bool
    debt: Debt | None


def arrears_of(contract: Contract) -> Arrears:
    overdue = list(overdue_documents(contract.customer_id))
    terms = contract.terms()
    today = timezone.localdate()
    # An invoice for a month that was closed late may be due before it was issued.
    days = max(((today - max(each.due, each.issued_on)).days for each in overdue), default=0)
    debt = contract.debts.filter(closed_on=None).first()
    periods = {each.period_from.replace(day=1) for each in overdue if each.period_from}
    deadline_missed = bool(overdue and debt and debt.further_deadline and debt.further_deadline < today)
    return Arrears(
        overdue,
        sum((each.receivable.unpaid for each in overdue), money.ZERO),
        days,
        may_restrict=0 < terms.restrict_after_days < days,
        may_terminate=deadline_missed
        or 0 < terms.unpaid_periods_to_terminate <= len(periods)
        or (bool(overdue) and not (terms.restrict_after_days or terms.unpaid_periods_to_terminate)),
        debt=debt,
    )


def overdue_documents(customer_id: int) -> QuerySet[Document]:
    return receivables.debts_among(Document.objects.of(customer_id))
