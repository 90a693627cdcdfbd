"""Field 86 of MT940, the details of a transfer. Each Polish bank lays it out in its own way."""

import re
from collections import defaultdict

from stdnum import iban

from billing.payments.statements.entries import folded

_MARKER = re.compile(r"([~^?<>])[0-9]{2}")
_OPENING_MARKER = re.compile(r"\s*(?:[A-Z]{0,4}[0-9]{1,6}\s*)?([~^?<>])[0-9]{2}")
_KEY_NAMES = r"Z RACH\.|NA RACH\.|OD|DLA|TYT\.|TNR|ID IPH|DATA STEMPLA|WALUTA"
_KEY = re.compile(rf"\b({_KEY_NAMES}):|(?:^|; ?)(?i:({_KEY_NAMES})):")
_BLANK = "\xa0˙ˇÿ\ufffd"  # PKO BP's empty subfield, byte 0xFF, in each code page.
_PIECE_LENGTHS = (27, 35)  # Banks cut a long text into subfields of one of these lengths.
_LINE_LENGTH = 65


def read_details(details: str, account: str = "") -> tuple[str, str, str]:
    """Split the details into the title, the payer and the payer's account. `account` is the statement's own."""
    text = _unwrapped(details)
    keyed = _by_key(text)
    if "TYT." in keyed:
        return keyed["TYT."], keyed.get("OD", ""), keyed.get("Z RACH.", "")
    joined = details.replace("\n", "")  # A line may break anywhere, even inside a subfield's marker.
    if marker := _marker_of(joined):
        return _from_subfields(joined, marker, account)
    return text, "", ""


def _unwrapped(details: str) -> str:
    """Join the lines of plain text. A full line was cut wherever it ended, and a shorter one between words."""
    lines = (line if len(line) == _LINE_LENGTH else f"{line} " for line in details.split("\n"))
    return " ".join("".join(lines).split())


def _by_key(text: str) -> dict[str, str]:
    """Read mBank's layout, such as `OD: Jan Nowak; TYT.: FV/2026/000001`. A key that comes again is only text."""
    keys: dict[str, re.Match[str]] = {}
    for found in _KEY.finditer(text):
        name = (found[1] or found[2]).upper()
        if not ("TYT." in keys and found[1] == "OD"):
            keys.setdefault(name, found)
    _first, *ends = [*(found.start() for found in keys.values()), len(text)]
    return {name: text[found.end() : end].strip(" ;") for (name, found), end in zip(keys.items(), ends, strict=True)}


def _marker_of(details: str) -> str:
    """Return the character that opens each numbered subfield, or "" if the details are plain text."""
    if opening := _OPENING_MARKER.match(details):
        return opening[1]
    markers = _MARKER.findall(details)
    commonest = max(markers, key=markers.count, default="")
    return commonest if markers.count(commonest) > 1 and f"{commonest}20" in details else ""


def _from_subfields(details: str, marker: str, account: str) -> tuple[str, str, str]:
    _start, *pieces = re.split(re.escape(marker) + "([0-9]{2})", details)
    subfields: dict[int, str] = defaultdict(str)
    for number, value in zip(pieces[::2], pieces[1::2], strict=True):
        subfields[int(number)] += value.strip(_BLANK)

    def text(*numbers: int) -> str:
        # A piece that is not full ended with a blank, which some banks drop.
        parts = (subfields[number] for number in numbers)
        return " ".join("".join(part if len(part) in _PIECE_LENGTHS else f"{part} " for part in parts).split())

    payer = text(32, 33)
    if marker not in "~<":
        return text(*range(20, 30)), payer, _payer_account(subfields, account)
    # Here 26 may be a date. 27 and 28 are the payer's full name at Alior, but the receiver's at Bank Pocztowy.
    title_ends = 26 if re.fullmatch(r"20[0-9]{6}|20[0-9-]{8}", text(26)) else 27
    if folded(text(27, 28)).startswith(folded(payer)) and not _is_same(subfields[38], account):
        payer = text(27, 28) or payer
    return text(*range(20, title_ends)), payer, _payer_account(subfields, account)


def _payer_account(subfields: dict[int, str], account: str) -> str:
    """Find the payer's account. It is usually in 38, but some banks put the receiver's there."""
    sort_code, short, full, other = ("".join(subfields[number].split()) for number in (30, 31, 38, 29))
    candidates = [short if _is_polish(short) else "", full, other if _is_polish(other) else ""]
    if re.fullmatch("[0-9]{24}", sort_code + short):
        candidates.append(iban.calc_check_digits(f"PL00{sort_code}{short}") + sort_code + short)
    return next((found for found in [*candidates, short] if found and not _is_same(found, account)), "")


def _is_polish(account: str) -> bool:
    return bool(re.fullmatch("(PL)?[0-9]{26}", account))


def _is_same(found: str, account: str) -> bool:
    digits = re.sub("[^0-9]", "", found)
    return bool(digits) and digits == re.sub("[^0-9]", "", account)
