"""Reading dates, numbers and answers as people type them. Each reader raises ValueError for what it cannot read."""

import re
import unicodedata
from datetime import date, datetime, time, timedelta
from decimal import Decimal

_MONTH_NAMES = (
    "sty jan i|lut feb ii|mar iii|kwi apr iv|maj may v|cze jun vi|"
    "lip jul vii|sie aug viii|wrz sep ix|paz oct x|lis nov xi|gru dec xii"
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES.split("|"), 1) for name in names.split()}
_CLOCK = re.compile(r"[ t,]+([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})[.0-9]*)? ?([ap]m)? ?(z|[+-][0-9:]{2,5})?\Z")
_TOKEN = re.compile(r"[0-9]+|[a-z]+")
_FILLERS = {"r", "roku", "rok", "st", "nd", "rd", "th", "of"}
_NUMBER = re.compile(r"[+-]?[0-9]{1,15}(\.[0-9]{1,10})?")
_ANSWERS = dict.fromkeys(("tak", "t", "yes", "y", "true", "prawda", "1", "x"), True) | dict.fromkeys(
    ("nie", "n", "no", "false", "falsz", "0"), False
)
_NOTHING = {"-", "--", "–", "—", "?", "brak", "n/a", "na", "n/d", "nd", "b/d", "null", "none", "0000-00-00"}
_SPREADSHEET_EPOCH = date(1899, 12, 30)
NO_YEAR = "--"  # A birthday without its year is stored as --03-15.


def fold(text: str) -> str:
    """Put a text in lower case and remove its accents, for comparing."""
    return without_accents(text).lower()


def polish_order(text: str) -> str:
    """Return a key that sorts texts by the Polish alphabet.

    Taken apart, ą is a followed by a mark that sorts after z, and so comes between a and b.
    """
    return unicodedata.normalize("NFD", text.lower().replace("ł", "l\u0335"))


def without_accents(text: str) -> str:
    """Remove the accents of any language, and turn ł into l."""
    if text.isascii():
        return text
    letters = unicodedata.normalize("NFKD", text.replace("ł", "l").replace("Ł", "L"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def means_nothing(typed: str) -> bool:
    """Whether a cell is one of the usual ways to write "no value", such as a dash or "brak"."""
    return typed.lower() in _NOTHING


def read_date(typed: str, month_first: bool = False) -> str:
    """Read a date in any usual spelling, and return it in ISO form.

    The day comes before the month unless told otherwise. A short year is from 1940 to 2039.
    """
    text = _CLOCK.sub("", fold(typed[:60]).strip())
    if re.fullmatch(r"[1-7][0-9]{4}", text):  # A spreadsheet's day number, in a cell that lost its format.
        return (_SPREADSHEET_EPOCH + timedelta(days=int(text))).isoformat()
    if re.fullmatch(r"[0-9]{8}|--[0-9]{4}", text):
        text = f"{text[:-4]}-{text[-4:-2]}-{text[-2:]}"
    tokens = [token for token in _TOKEN.findall(text) if token not in _FILLERS]
    if len(tokens) not in (2, 3) or any(len(token) > 4 for token in tokens if token.isdecimal()):
        raise ValueError(typed)
    if text.startswith(NO_YEAR) or (len(tokens[0]) == 4 and tokens[0].isdecimal()):
        *years, month, day = tokens
    elif tokens[0].isalpha() or (month_first and tokens[1].isdecimal()):
        month, day, *years = tokens
    else:
        day, month, *years = tokens
    number = (
        int(month) if month.isdecimal() else _MONTHS.get(month) or _MONTHS.get(month[:3] if len(month) > 3 else "", 0)
    )
    if not years:
        return date(2000, number, int(day)).strftime(f"{NO_YEAR}%m-%d")
    year = int(years[0])
    if len(years[0]) == 2:
        year += 2000 if year < 40 else 1900
    if not 1900 <= year <= 2200:
        raise ValueError(typed)
    return date(year, number, int(day)).isoformat()


def read_moment(typed: str, month_first: bool = False) -> datetime:
    """Read a date with an optional time. The result is naive unless the text names its zone."""
    day = date.fromisoformat(read_date(typed, month_first))
    clock = _CLOCK.search(typed.strip().lower())
    if not clock:
        return datetime.combine(day, time())
    hour, minute, second, half, zone = clock.groups("")
    hours = int(hour)
    if half:
        hours %= 12
    if half == "pm":
        hours += 12
    return datetime.fromisoformat(f"{day}T{hours:02}:{minute}:{second or '00'}{zone.upper()}")


def read_number(typed: str) -> Decimal:
    """Read 1 234,5 and 1,234.5 alike: of two different separators, the last is the decimal one."""
    text = re.sub(r"[\s']", "", typed).replace("−", "-")
    if "," in text and "." in text:
        text = text.replace("," if text.rfind(".") > text.rfind(",") else ".", "")
    if not _NUMBER.fullmatch(text := text.replace(",", ".")):
        raise ValueError(typed)
    return Decimal(text)


def read_answer(typed: str) -> bool:
    """Read a yes or a no, in Polish or English."""
    try:
        return _ANSWERS[fold(typed.strip())]
    except KeyError:
        raise ValueError(typed) from None
