"""vCard 2.1, 3.0 and 4.0, as phones and mail programs export it, turned into a table."""

import csv
import quopri
import re
from collections.abc import Iterator
from pathlib import Path

from messaging.text import tidy
from panel.tables import encodings
from panel.tables.files import Sheet

HEADINGS = ["Telefon", "Imię", "Nazwisko", "E-mail", "Firma", "Urodziny"]
MAX_PROPERTY_LENGTH = 10_000  # Only photos are longer, and they are not read.
_PROPERTY = re.compile(r'(?:[\w-]+\.)?([\w-]+)((?:;(?:[^:"]|"[^"]*")*)?):(.*)', re.DOTALL)
_CHARSET = re.compile(r"CHARSET=([\w-]+)")

Card = dict[str, list[tuple[str, list[str]]]]  # Each property's parameters and the parts of its value.


def is_vcard(sheet: Sheet) -> bool:
    with sheet.path.open(encoding=sheet.encoding, errors="replace") as file:
        return "BEGIN:VCARD" in file.read(2000).upper()


def as_table(sheet: Sheet) -> Sheet:
    table = Sheet(sheet.path.with_name("cards.csv"))
    with table.path.open("w", encoding=table.encoding, newline="") as output:
        writer = csv.writer(output, delimiter=table.separator)
        writer.writerow(HEADINGS)
        writer.writerows(map(_row, _cards(sheet)))
    return table


def _row(card: Card) -> list[str]:
    def first(name: str) -> list[str]:
        return card[name][0][1] if name in card else [""]

    numbers = sorted(
        card.get("TEL", []), key=lambda entry: (not re.search("CELL|MOBILE", entry[0]), "PREF" not in entry[0])
    )
    last_name, first_name = [*first("N"), ""][:2]
    if not (first_name or last_name):
        first_name, _, last_name = first("FN")[0].partition(" ")
    birthday = re.sub(r"^1604-", "--", first("BDAY")[0])  # Apple's way of saying that the year is unknown.
    phone = numbers[0][1][0].removeprefix("tel:") if numbers else ""
    return [phone, first_name, last_name, first("EMAIL")[0], first("ORG")[0], birthday]


def _cards(sheet: Sheet) -> Iterator[Card]:
    card: Card = {}
    for line in _unfolded(sheet.path, sheet.encoding):
        if not (found := _PROPERTY.match(line)):
            continue
        name = found[1].upper()
        parameters = found[2].upper()
        value = found[3]
        if name in ("BEGIN", "END"):
            if card:
                yield card
            card = {}
        elif name in ("TEL", "N", "FN", "EMAIL", "ORG", "BDAY") and len(card.setdefault(name, [])) < 20:
            card[name].append((parameters, _parts(value, parameters)))
    if card:
        yield card


def _unfolded(path: Path, encoding: str) -> Iterator[str]:
    whole = ""
    with path.open(encoding=encoding, errors="replace") as file:
        while line := file.readline(MAX_PROPERTY_LENGTH):
            line = line.rstrip("\n").lstrip("\ufeff")
            if whole.endswith("=") and "QUOTED-PRINTABLE" in whole[:200].upper():
                whole = (whole[:-1] + line)[:MAX_PROPERTY_LENGTH]
            elif line.startswith((" ", "\t")):
                whole = (whole + line[1:])[:MAX_PROPERTY_LENGTH]
            elif line:
                yield whole
                whole = line
    yield whole


def _parts(value: str, parameters: str) -> list[str]:
    if "QUOTED-PRINTABLE" in parameters:
        data = quopri.decodestring(value.encode())
        charset = _CHARSET.search(parameters)
        try:
            value = data.decode(charset[1]) if charset else encodings.decode(data)
        except (LookupError, ValueError):
            value = encodings.decode(data)
    parts = re.split(r"(?<!\\);", tidy.storable(value))
    return [re.sub(r"\\(.)", lambda found: " " if found[1] in "nN" else found[1], part).strip() for part in parts]
