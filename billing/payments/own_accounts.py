"""Telling the operator's own bank accounts, and the moves between them, which are no income."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal

from accounts.identifiers import compact_account
from accounts.models import Operator
from billing.invoices.models import Document
from billing.payments.statements.entries import Statement, Transfer, folded

MIN_DIGITS = 16  # A statement may give its account without the check digits and the sort code.
_SPLIT_PAYMENT = re.compile(r"/VAT/([0-9]{1,10})(?:[,.]([0-9]{1,2}))?/IDC/")


def is_among(account: str, accounts: Iterable[str]) -> bool:
    """Tell whether an account, however a statement writes it, is one of these."""
    digits = compact_account(account)
    return len(digits) >= MIN_DIGITS and any(
        len(other) >= MIN_DIGITS and (other in digits or other.endswith(digits))
        for other in map(compact_account, accounts)
    )


def is_invented(account: str) -> bool:
    """Tell whether this is the demo's account. No bank has its sort code, so no real statement can be on it."""
    return account[2:10] == "00000000"


def operator_accounts() -> set[str]:
    """Return the operator's account, and the earlier ones that its documents show."""
    printed = Document.unscoped.order_by().values_list("seller__bank_account", flat=True).distinct()
    return {str(account) for account in (Operator.get().bank_account, *printed) if account}


class OwnMoves:
    """Picks out the credits in a file that came from another account of the operator."""

    def __init__(self, statements: Sequence[Statement], own: set[str]) -> None:
        self.own = own
        self.senders = own | {compact_account(statement.account) for statement in statements}
        self.split_payments: dict[tuple[date, str], set[tuple[str, Decimal]]] = defaultdict(set)
        for statement in statements:
            for transfer in statement.transfers:
                if _vat_of(transfer) is not None:
                    self.split_payments[transfer.day, folded(transfer.title)].add((statement.account, transfer.amount))

    def include(self, transfer: Transfer, account: str) -> bool:
        """Tell whether a credit on this account is such a move."""
        sender = compact_account(transfer.payer_account)
        if sender and sender in self.senders and sender != compact_account(account):
            return True
        return transfer.amount == _vat_of(transfer) and not self._is_payment_of_vat_alone(transfer, account)

    def _is_payment_of_vat_alone(self, transfer: Transfer, account: str) -> bool:
        """Tell a customer who pays only an invoice's VAT from the bank's move of VAT, which has the same title.

        The bank credits a split payment whole, and then moves its VAT to the VAT account. When the operator pays a
        supplier so, the VAT first comes back from there.
        """
        same_title = self.split_payments[transfer.day, folded(transfer.title)]
        if any(abs(amount) > transfer.amount for _account, amount in same_title):
            return False
        return (account, -transfer.amount) in same_title or is_among(account, self.own)


def _vat_of(transfer: Transfer) -> Decimal | None:
    """Return the VAT that the title of a split payment states, or None for any other transfer."""
    found = _SPLIT_PAYMENT.search("".join(transfer.title.upper().split()))
    return Decimal(f"{found[1]}.{found[2] or 0}") if found else None
