"""Booking a bank statement. The same transfer is never booked twice, in whichever files it comes."""

import hashlib
from collections import Counter
from dataclasses import dataclass, field
from decimal import Decimal
from typing import IO

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.identifiers import compact_account
from accounts.models import Operator
from billing.invoices.references import squeezed
from billing.payments import matching
from billing.payments.models import Payment
from billing.payments.statements.entries import Statement, Transfer
from billing.payments.statements.reading import read_statements
from panel import money, sql


@dataclass
class Summary:
    """What an import found. Each of its `credits`, the incoming transfers, is matched, unmatched or a duplicate."""

    credits: int = 0
    credit_total: Decimal = money.ZERO
    matched: int = 0
    unmatched: int = 0
    duplicates: int = 0
    warnings: list[str] = field(default_factory=list)


def import_statement(file: IO[bytes]) -> Summary:
    """Read a statement's file, store its new transfers, and book those whose titles leave no doubt.

    Every transfer is stored first, in one transaction. If booking is cut short, the next import finishes it.
    """
    statements = read_statements(file)
    summary = Summary()
    new_ids = _store(statements, summary)
    undecided = Payment.objects.filter(status=Payment.Status.WAITING, doubt="").order_by("day", "id")
    booked_ids = set()
    for payment in undecided:
        if matching.match(payment):
            booked_ids.add(payment.id)
    summary.matched = len(booked_ids & new_ids)
    summary.unmatched = len(new_ids) - summary.matched
    summary.warnings = list(dict.fromkeys(warning for statement in statements for warning in _warnings(statement)))
    return summary


@transaction.atomic
def _store(statements: list[Statement], summary: Summary) -> set[int]:
    """Save the incoming and reversed transfers that are new, and return the ids of the incoming ones."""
    sql.lock("statements")
    new_ids = set()
    reversed_amounts = {
        -transfer.amount for statement in statements for transfer in statement.transfers if transfer.is_reversal
    }
    for statement in statements:
        seen: Counter[str] = Counter()
        for transfer in statement.transfers:
            takes_money_back = transfer.is_reversal and transfer.amount < 0
            if not (transfer.is_income or takes_money_back):
                continue
            payment = _new_payment(statement, transfer, seen)
            if payment:
                if transfer.amount in reversed_amounts and not payment.doubt:
                    payment.doubt = Payment.Doubt.REVERSED
                payment.save()
            if transfer.is_income:
                summary.credits += 1
                summary.credit_total += transfer.amount
                if payment:
                    new_ids.add(payment.id)
                else:
                    summary.duplicates += 1
    return new_ids


def _new_payment(statement: Statement, transfer: Transfer, seen: Counter[str]) -> Payment | None:
    """Build an unsaved payment for a transfer, or return None if it has been imported before.

    Two transfers may be alike in everything, so each is also told by which of its kind it is in its statement.

    A bank's reference may be missing, may repeat, or may change between exports, so alone it decides nothing.
    """
    likeness = _digest(transfer.day, money.plain(transfer.amount), transfer.currency, squeezed(transfer.title))
    payer_account = compact_account(transfer.payer_account)[-26:]
    exact = _digest(likeness, payer_account, transfer.bank_reference)
    seen.update([likeness, exact])
    fingerprint = f"{exact}:{seen[exact]}"
    alike = list(Payment.objects.filter(likeness=likeness))
    if any(earlier.fingerprint == fingerprint for earlier in alike):
        return None
    doubt = ""
    if len(alike) >= seen[likeness]:
        if any(earlier.source != statement.format for earlier in alike):
            return None
        doubt = Payment.Doubt.DUPLICATE
    if transfer.currency != "PLN":
        doubt = Payment.Doubt.CURRENCY
    return Payment(
        doubt=Payment.Doubt.REVERSAL if transfer.is_reversal else doubt,
        day=min(transfer.day, timezone.localdate()),
        amount=transfer.amount,
        currency=transfer.currency[:3],
        title=transfer.title[:1000],
        payer=transfer.payer[:300],
        payer_account=payer_account,
        bank_reference=transfer.bank_reference[:100],
        source=statement.format,
        likeness=likeness,
        fingerprint=fingerprint,
    )


def _digest(*values: object) -> str:
    return hashlib.sha256("|".join(map(str, values)).encode()).hexdigest()[:32]


def _warnings(statement: Statement) -> list[str]:
    own = Operator.get().bank_account
    warnings = []
    if not own or own not in compact_account(statement.account):
        warnings.append(_("The account %(account)s is not the operator's.") % {"account": statement.account[:60]})
    if statement.change is not None and statement.change != sum(transfer.amount for transfer in statement.transfers):
        warnings.append(_("The statement's entries do not add up to its balances. Some may be missing."))
    return warnings
