"""Booking a bank statement. The same transfer is never booked twice, in whichever files it comes."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import IO

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.identifiers import compact_account
from accounts.models import Operator
from billing.invoices.references import squeezed
from billing.payments import batches, repeats
from billing.payments.models import Payment
from billing.payments.own_accounts import OwnMoves, is_among, operator_accounts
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
    """Read a statement's file, store its new transfers, and book those that leave no doubt.

    Every transfer is stored first, in one transaction. If booking is cut short, the next import finishes it.
    """
    statements = read_statements(file)
    own = operator_accounts()
    summary = Summary()
    new_ids = _store(statements, OwnMoves(statements, own), summary)
    summary.matched = len(batches.match_undecided() & new_ids)
    summary.unmatched = len(new_ids) - summary.matched
    summary.duplicates = summary.credits - len(new_ids)
    summary.warnings += dict.fromkeys(warning for statement in statements for warning in _warnings(statement, own))
    return summary


@transaction.atomic
def _store(statements: list[Statement], own_moves: OwnMoves, summary: Summary) -> set[int]:
    """Save the incoming and reversed transfers that are new, and return the ids of those that are income.

    A move between the operator's accounts is saved as set aside, so that staff can still book it.
    """
    sql.lock("statements")
    new_ids: set[int] = set()
    moves = 0
    reversed_amounts = {
        -transfer.amount for statement in statements for transfer in statement.transfers if transfer.is_reversal
    }
    for statement in statements:
        payments = []
        for transfer, payment in _payments_of(statement):
            payments.append(payment)
            if transfer.is_reversal:
                payment.doubt = Payment.Doubt.REVERSAL
            elif own_moves.include(transfer, statement.account):
                payment.status, payment.doubt = Payment.Status.IGNORED, Payment.Doubt.OWN_MOVE
                moves += 1
            else:
                summary.credits += 1
                summary.credit_total += transfer.amount
                if transfer.currency != "PLN":
                    payment.doubt = Payment.Doubt.CURRENCY
                elif transfer.amount in reversed_amounts:
                    payment.doubt = Payment.Doubt.REVERSED
        new = Payment.objects.bulk_create(repeats.leave_out_known(payments), batch_size=1000)
        new_ids.update(payment.id for payment in new if payment.amount > 0 and payment.status == Payment.Status.WAITING)
    if moves:
        summary.warnings.append(
            _("Moves between the operator's own accounts, set aside: %(count)d.") % {"count": moves}
        )
    return new_ids


def _payments_of(statement: Statement) -> Iterator[tuple[Transfer, Payment]]:
    """Yield each transfer that brings money or takes it back, with an unsaved payment for it.

    Two transfers may be alike in everything, so each is also told by which of its kind it is in its statement.
    """
    seen: Counter[str] = Counter()
    today = timezone.localdate()
    account = _account_of(statement)
    for transfer in statement.transfers:
        takes_money_back = transfer.is_reversal and transfer.amount < 0
        if not (transfer.is_income or takes_money_back):
            continue
        likeness = _digest(transfer.day, money.plain(transfer.amount), transfer.currency, squeezed(transfer.title))
        payer_account = compact_account(transfer.payer_account)[-26:]
        exact = _digest(likeness, account, payer_account, transfer.bank_reference)
        seen[exact] += 1
        yield (
            transfer,
            Payment(
                day=min(transfer.day, today),
                amount=transfer.amount,
                currency=transfer.currency[:3],
                title=transfer.title[:1000],
                payer=transfer.payer[:300],
                payer_account=payer_account,
                account=account,
                bank_reference=transfer.bank_reference[:100],
                source=statement.format,
                likeness=likeness,
                fingerprint=f"{exact}:{seen[exact]}",
            ),
        )


def _account_of(statement: Statement) -> str:
    return (compact_account(statement.account) or statement.account)[:300]


def _digest(*values: object) -> str:
    return hashlib.sha256("|".join(map(str, values)).encode()).hexdigest()[:32]


def _warnings(statement: Statement, own: set[str]) -> Iterator[str]:
    if not statement.account:
        if any(transfer.is_income for transfer in statement.transfers):
            yield _("The file does not say which account it is of, so it was taken for the operator's.")
    elif not is_among(statement.account, [Operator.get().bank_account]):
        held = Payment.objects.filter(
            status=Payment.Status.WAITING, doubt=Payment.Doubt.OTHER_ACCOUNT, account=_account_of(statement)
        )
        if not is_among(statement.account, own) or held.exists():
            yield _("The account %(account)s is not the operator's.") % {"account": statement.account[:60]}
    if statement.change is not None and statement.change != sum(transfer.amount for transfer in statement.transfers):
        yield _("The statement's entries do not add up to its balances. Some may be missing.")
    if statement.pending:
        message = _("Incoming transfers left out, because the bank has not booked them yet: %(count)d.")
        yield message % {"count": statement.pending}
