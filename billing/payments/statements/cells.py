"""Days, amounts and accounts as banks' tables, and spreadsheets that saved them again, write them."""

import contextlib
import re
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

_DAY_FORMATS = ("%Y-%m-%d", "%d.%m.%Y", "%d-%m-%Y", "%d/%m/%Y", "%Y.%m.%d", "%Y/%m/%d", "%d.%m.%y")
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_TIME = re.compile(r"[ T,]+[0-9]{1,2}:[0-9]{2}.*| ?r\.?$")
_CURRENCY = re.compile("[A-Z]{3}|ZŁ|ZL|€")
_SYMBOLS = {"ZŁ": "PLN", "ZL": "PLN", "€": "EUR"}
# Three digits after a lone mark could be either thousands or a fraction, so they fit none of these.
_AMOUNTS = (
    re.compile(r"(?P<whole>[0-9]{1,15})(?:[.,](?P<fraction>[0-9]{1,2}|[0-9]{2}00+))?"),
    re.compile(r"(?P<whole>[0-9]{1,3}(?:\.[0-9]{3}){1,4}),(?P<fraction>[0-9]{1,2})"),
    re.compile(r"(?P<whole>[0-9]{1,3}(?:,[0-9]{3}){1,4})\.(?P<fraction>[0-9]{1,2})"),
)
_POLISH_ACCOUNT = re.compile(r"(?<![0-9])[0-9]{2}(?:[\s-]?[0-9]{4}){6}(?![0-9])")


def unguarded(cell: str) -> str:
    """Remove the apostrophes, or the `="…"`, that keep a spreadsheet from taking a long number for a quantity."""
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1].strip()
    return cell.strip("' ") if cell.startswith("'") else cell


def read_day(cell: str) -> date:
    """Read a date that starts with its year or its day, or raise ValueError."""
    text = _TIME.sub("", cell)
    if re.fullmatch("[3-7][0-9]{4}", text):  # A spreadsheet's day number, in a cell that lost its format.
        return _SPREADSHEET_EPOCH + timedelta(days=int(text))
    with contextlib.suppress(ValueError):
        return date.fromisoformat(text)
    for layout in _DAY_FORMATS:
        with contextlib.suppress(ValueError):
            day = datetime.strptime(text, layout).replace(tzinfo=UTC).date()
            if day.year > 1900:
                return day
    raise ValueError(cell)


def read_amount(cell: str) -> Decimal:
    """Read an amount such as `-1 202,95 PLN` or `+1202.95`, or raise ValueError."""
    text = re.sub(r"[\s'’]", "", _CURRENCY.sub("", cell.upper(), count=1))
    text = re.sub("[−–]", "-", text)
    negative = re.fullmatch(r"-(.*)|(.*)-|\((.*)\)", text)
    digits = "".join(negative.groups("")) if negative else text.removeprefix("+")
    for pattern in _AMOUNTS:
        if found := pattern.fullmatch(digits):
            amount = Decimal(f"{re.sub('[.,]', '', found['whole'])}.{found['fraction'] or 0}")
            return -amount if negative else amount
    raise ValueError(cell)


def currency_in(cell: str) -> str:
    """Return the code of the currency that a cell names, or ""."""
    found = _CURRENCY.search(cell.upper())
    return _SYMBOLS.get(found[0], found[0]) if found else ""


def polish_accounts_in(text: str) -> list[str]:
    """Find the Polish accounts in a text, each as 26 digits."""
    return [re.sub("[^0-9]", "", found) for found in _POLISH_ACCOUNT.findall(text)]


def read_account(cell: str) -> str:
    """Return a cell's account, or "" if it has none, as when a spreadsheet has rounded it to 5,71E+25."""
    text = re.sub(r"[\s-]", "", cell)
    return text if re.fullmatch("[A-Za-z0-9]{10,34}", text) else ""
