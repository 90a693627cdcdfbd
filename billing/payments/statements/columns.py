"""The headings of banks' tables, and what each column holds. To read another bank's table, add its headings here."""

import re
from dataclasses import dataclass

from billing.payments.statements.cells import unguarded
from billing.payments.statements.entries import folded

# Where a table has several headings of one meaning, the one that is listed first counts.
HEADINGS = {
    "day": "Data księgowania|Data zaksięgowania|Data księg.|Data rozliczenia|Booking date|Posting date|Completed date|"
    "Data operacji|Data transakcji|Transaction date|Operation date|Data waluty|Value date|Data|Date",
    "amount": "Kwota w walucie rachunku|Kwota transakcji (waluta rachunku)|Kwota|Kwota operacji|Kwota transakcji|"
    "Kwota przelewu|Amount|Transaction amount",
    "credit": "Uznania|Uznanie|Kwota uznania|Wpływy|Wpływ|Ma|Credit|Credits",
    "debit": "Obciążenia|Obciążenie|Kwota obciążenia|Wydatki|Wypływy|Wn|Winien|Debit|Debits",
    "hold": "Kwota blokady/zwolnienie blokady|Kwota blokady",
    "side": "Strona|Strona operacji|Strona transakcji|Strona księgowania|Kierunek|Wn/Ma|C/D|D/C|Uznanie/Obciążenie|"
    "Obciążenie/Uznanie|Debit/Credit|Credit/Debit|Typ operacji|Typ transakcji|Rodzaj operacji|Rodzaj transakcji|Typ|"
    "Rodzaj|Type",
    "status": "Status|Status operacji|Status transakcji|State",
    "currency": "Waluta rachunku|Waluta|Waluta operacji|Waluta transakcji|Currency",
    "title": "Tytuł|Tytułem|Tytuł operacji|Tytuł przelewu|Tytuł transakcji|Tytuł płatności|Title|Szczegóły transakcji|"
    "Szczegóły operacji|Szczegóły płatności|Opis|Opis transakcji|Opis operacji|Description|Treść|Szczegóły|Details",
    "payer": "Nazwa nadawcy|Nadawca|Dane nadawcy|Zleceniodawca|Nazwa zleceniodawcy|Płatnik|Dane kontrahenta|"
    "Nazwa kontrahenta|Kontrahent|Nadawca/Odbiorca|Odbiorca/Nadawca|Odbiorca/Zleceniodawca|Zleceniodawca/Odbiorca|"
    "Nazwa nadawcy/odbiorcy|Nazwa odbiorcy/nadawcy|Nazwa i adres kontrahenta|Counterparty|Sender|Payer",
    "other_account": "Rachunek kontrahenta|Numer rachunku kontrahenta|Nr rachunku kontrahenta|Konto kontrahenta|"
    "Na konto/Z konta|Rachunek nadawcy/odbiorcy|Numer rachunku nadawcy/odbiorcy|Counterparty account|"
    "Nr rachunku|Numer rachunku|Numer konta|Nr konta|Account number",
    "from_account": "Rachunek źródłowy|Numer rachunku nadawcy|Nr rachunku nadawcy|Rachunek nadawcy|Konto nadawcy|"
    "Rachunek zleceniodawcy|Z rachunku|Sender account",
    "to_account": "Rachunek docelowy|Numer rachunku odbiorcy|Nr rachunku odbiorcy|Rachunek odbiorcy|Konto odbiorcy|"
    "Na rachunek|Recipient account",
    "own_account": "Numer rachunku/karty|Rachunek własny|Konto|Rachunek|Numer rachunku|Nr rachunku|Account",
    "reference": "Nr transakcji|Numer transakcji|Numer referencyjny|Nr referencyjny|Identyfikator transakcji|"
    "Id transakcji|Identyfikator operacji|Referencje|Transaction id",
}
_FOLDED = {meaning: [folded(heading) for heading in headings.split("|")] for meaning, headings in HEADINGS.items()}
_CURRENCY_SUFFIX = re.compile(r"[ (\[]+(?:w )?(PLN|zł|EUR|USD|GBP|CHF)[)\]]?$", re.IGNORECASE)


@dataclass
class Columns:
    """Where a table keeps what, as its row of headings tells."""

    places: dict[str, int]
    day_places: list[int]  # Of every column of dates.
    width: int  # Up to the last heading.
    currency: str  # If the amount's heading names one.

    def cell(self, cells: list[str], meaning: str) -> str:
        """Return a row's cell of that meaning, or "" if it has none."""
        place = self.places.get(meaning, len(cells))
        return unguarded(cells[place]) if place < len(cells) else ""

    @property
    def amount_places(self) -> list[int]:
        """The column of amounts, or those of credits and debits."""
        meanings = ["amount"] if "amount" in self.places else ["credit", "debit"]
        return [self.places[meaning] for meaning in meanings if meaning in self.places]

    @property
    def missing(self) -> list[str]:
        """Which of "day", "amount" and "title" have no column. A table of transfers needs all three."""
        has_amount = "amount" in self.places or "credit" in self.places
        found = {"day": "day" in self.places, "amount": has_amount, "title": "title" in self.places}
        return [meaning for meaning, is_found in found.items() if not is_found]


def columns_of(cells: list[str]) -> Columns:
    """Take a row as headings, and find the column of each meaning. No column gets two meanings."""
    names = [folded(_CURRENCY_SUFFIX.sub("", cell[:100])) for cell in cells]
    places: dict[str, int] = {}
    for meaning, headings in _FOLDED.items():
        found = [
            place
            for heading in headings
            for place, name in enumerate(names)
            if name == heading and place not in places.values()
        ]
        if meaning == "currency" and places.get("amount", -2) + 1 in found:  # Each amount may have its own after it.
            found = [places["amount"] + 1]
        if found:
            places[meaning] = found[0]
    day_places = [place for place, name in enumerate(names) if name in _FOLDED["day"]]
    width = max((place + 1 for place, cell in enumerate(cells) if cell), default=0)
    columns = Columns(places, day_places, width, "")
    if columns.amount_places and (suffix := _CURRENCY_SUFFIX.search(cells[columns.amount_places[0]])):
        columns.currency = suffix[1]
    return columns
