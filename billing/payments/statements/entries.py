"""What a bank statement says, whatever its format."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from panel.errors import Refusal


@dataclass(frozen=True)
class Transfer:
    """One movement of money on a statement."""

    day: date
    amount: Decimal  # Negative when it leaves the account.
    currency: str
    title: str = ""
    payer: str = ""
    payer_account: str = ""
    bank_reference: str = ""
    is_reversal: bool = False

    @property
    def is_income(self) -> bool:
        """Whether it is money paid in, and not the bank's reversal of an earlier entry."""
        return self.amount > 0 and not self.is_reversal


@dataclass
class Statement:
    """The transfers on one account, as one statement lists them. A file may hold several."""

    format: str
    account: str
    transfers: list[Transfer] = field(default_factory=list)
    change: Decimal | None = None  # The closing balance less the opening one, where it gives both.


def unreadable(why: str) -> Refusal:
    """Build the refusal for a file that cannot be read."""
    return Refusal("statement_unreadable", _("Nothing was booked: %(why)s") % {"why": why}, field="file")
