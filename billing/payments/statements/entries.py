from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from panel.errors import Refusal


@dataclass(frozen=True)
class Transfer:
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
        return self.amount > 0 and not self.is_reversal


@dataclass
class Statement:
    format: str
    account: str
    transfers: list[Transfer] = field(default_factory=list)
    change: Decimal | None = None  # The closing balance less the opening one, where it gives both.


def unreadable(why: str) -> Refusal:
    return Refusal("statement_unreadable", _("Nothing was booked: %(why)s") % {"why": why}, field="file")
