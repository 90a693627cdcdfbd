"""What a bank statement says, whatever its format."""

import re
import unicodedata
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from panel import bounds, money
from panel.errors import Refusal

MAX_AMOUNT = 10**11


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
    account: str  # Empty if the file does not name it.
    transfers: list[Transfer] = field(default_factory=list)
    change: Decimal | None = None  # The closing balance less the opening one, where it gives both.
    pending: int = 0  # Incoming transfers that were left out, because the bank has not booked them yet.


def unreadable(why: str) -> Refusal:
    """Build the refusal for a file that cannot be read."""
    return Refusal("statement_unreadable", _("Nothing was booked: %(why)s") % {"why": why}, field="file")


def unreadable_line(line: int, why: str, found: str = "") -> Refusal:
    """Build the refusal that names a line and what is wrong with it, and quotes what was found there."""
    if found:
        why = f"{why} {_('It says: “%(text)s”') % {'text': found[:60]}}"
    return unreadable(_("line %(line)d: %(why)s") % {"line": line, "why": why})


def bad_entry(line: int, found: str = "") -> Refusal:
    """Build the refusal for an entry whose amount or date cannot be read."""
    return unreadable_line(line, _("an entry has no readable amount or date."), found)


def too_many_entries() -> Refusal:
    """Build the refusal for a statement that would take too much memory."""
    return unreadable(_("the statement has too many entries. Download a shorter period."))


def checked(transfer: Transfer, line: int) -> Transfer:
    """Return the transfer, or raise Refusal if no bank can have written its amount or day."""
    is_amount = abs(transfer.amount) < MAX_AMOUNT and transfer.amount == money.to_grosz(transfer.amount)
    if not is_amount or transfer.day < bounds.FIRST_DAY:
        raise bad_entry(line)
    return transfer


def words_of(text: str) -> list[str]:
    """Split a text into words in lower case and without accents, which some exports drop."""
    letters = unicodedata.normalize("NFKD", text.lower().replace("ł", "l"))
    return re.findall("[a-z0-9]+", re.sub("[\u0300-\u036f]", "", letters))


def folded(text: str) -> str:
    """Reduce a text to the letters and digits of its words, for comparing."""
    return "".join(words_of(text))
