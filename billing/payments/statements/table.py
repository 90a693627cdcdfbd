"""A bank's list of transfers as CSV or a workbook. Columns are found by their headings."""

import contextlib
import dataclasses
import itertools
import re
import tempfile
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from pathlib import Path

from django.utils.translation import gettext as _

from billing.payments.statements import cells as values
from billing.payments.statements.columns import Columns, columns_of
from billing.payments.statements.entries import (
    Statement,
    Transfer,
    bad_entry,
    checked,
    folded,
    too_many_entries,
    unreadable,
    unreadable_line,
)
from panel.errors import Refusal
from panel.tables import delimited, files

MAX_ROWS = 100_000
MAX_ROWS_ABOVE = 100  # Above the headings.
MAX_COLUMNS = 200
_DEBIT = re.compile("d|dr|dbit|debit|debet|wn|winien|wydatek|wyplata|obciazeni.*|.*wychodzac[ay]")
_NOT_BOOKED = re.compile("blokada|oczekuj.*|odrzucon.*|anulowan.*|wrealizacji|pending|declined|reverted|failed")
_SUMMARY = re.compile("suma|razem|lacznie|saldo|podsumowanie|obroty|total|sum$")
_LABELLED = re.compile(r"([^:]{3,60}?) ?: *(.*)")


def read(data: bytes) -> list[Statement]:
    """Read every table of transfers in a file, or raise Refusal. The list is empty if it has no such table."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "statement"
        path.write_bytes(data)
        try:
            sheets = [_with_best_separator(sheet) for sheet in files.open_sheets(path)]
            statements = [statement for sheet in sheets for statement in _read_sheet(sheet)]
        except Refusal as refusal:
            if refusal.code == "file_unreadable":
                return []
            raise (refusal if refusal.code == "statement_unreadable" else unreadable(str(refusal))) from None
        if sheets and not statements:
            _refuse_incomplete_headings(sheets[0])
        return statements


def _likeliest_headings(sheet: files.Sheet) -> tuple[int, list[str]]:
    """Return the line that looks most like headings, and the columns that it lacks."""
    rows = itertools.islice(sheet.rows(), MAX_ROWS_ABOVE)
    candidates = ((line, columns_of(cells[:MAX_COLUMNS]).missing) for line, cells in rows)
    return min(candidates, key=lambda candidate: len(candidate[1]), default=(1, columns_of([]).missing))


def _with_best_separator(sheet: files.Sheet) -> files.Sheet:
    """Choose the separator that shows the headings: many lines above a short table can mislead the guess."""
    choices = [sheet, *(dataclasses.replace(sheet, separator=separator) for separator in delimited.SEPARATORS)]
    return min(choices, key=lambda choice: len(_likeliest_headings(choice)[1]))


def _refuse_incomplete_headings(sheet: files.Sheet) -> None:
    line, missing = _likeliest_headings(sheet)
    if len(missing) == 1:
        causes = {
            "day": _("the headings name no date, such as “Data księgowania”."),
            "amount": _("the headings name no amount, such as “Kwota”."),
            "title": _("the headings name neither a title nor a description, such as “Tytuł”."),
        }
        raise unreadable_line(line, causes[missing[0]])


def _read_sheet(sheet: files.Sheet) -> Iterator[Statement]:
    """Yield the statements of a sheet. Exports that were joined together have several rows of headings."""
    table = None
    notes: list[list[str]] = []  # The rows since the last entry.
    for count, (line, row) in enumerate(sheet.rows()):
        if count > MAX_ROWS:
            raise too_many_entries()
        cells = row[:MAX_COLUMNS]
        if table and table.is_entry(cells):
            table.add(line, cells)
            notes = []
        elif not (columns := columns_of(cells)).missing:
            if table:
                yield from table.finish([])
            table = _Table(columns, notes)
            notes = []
        elif table or count < MAX_ROWS_ABOVE:
            notes = [*notes[-MAX_ROWS_ABOVE:], cells]
        else:
            return
    if table:
        yield from table.finish(notes)


class _Table:
    """Gathers the entries under one row of headings, into a statement for each account."""

    def __init__(self, columns: Columns, above: list[list[str]]) -> None:
        self.columns = columns
        self.above = above
        self.statements: dict[str, Statement] = {}
        self.accounts = {
            account: folded(cells[0]) for cells in above for account in values.polish_accounts_in(";".join(cells))
        }
        currencies = set(re.findall(r"\b(?:PLN|EUR|USD|GBP|CHF)\b", " ".join(itertools.chain(*above))))
        self.currency = columns.currency or (currencies.pop() if len(currencies) == 1 else "PLN")

    def is_entry(self, cells: list[str]) -> bool:
        """Tell an entry, readable or not, from a footer, a total or the top of another export."""
        days = [values.unguarded(cells[place]) for place in self.columns.day_places if place < len(cells)]
        if any(re.match(r"[0-9]{1,4}[-./][0-9]|[0-9]{8}$", day) for day in days):
            return True
        amounts = "".join(cells[place] for place in self.columns.amount_places if place < len(cells))
        return bool(re.search("[0-9]", amounts)) and not any(_SUMMARY.match(folded(cell)) for cell in cells)

    def add(self, line: int, cells: list[str]) -> None:
        """Read a row into the statement of its account, or raise Refusal."""
        columns = self.columns
        is_cut = len(cells) <= min(columns.amount_places) + 1 < columns.width
        beyond = cells[columns.width :]
        if is_cut or (any(beyond) and not any(map(_LABELLED.match, beyond))):
            raise unreadable_line(line, _("the row has more or fewer cells than the headings."))
        if columns.cell(cells, "hold") and not columns.cell(cells, "amount"):
            return
        amount = self._amount(line, cells)
        ours, theirs = ("to_account", "from_account") if amount > 0 else ("from_account", "to_account")
        statement = self._statement_of(columns.cell(cells, "own_account") or columns.cell(cells, ours))
        day = self._booking_day(line, cells)
        if day is None:
            statement.pending += amount > 0
            return
        title = columns.cell(cells, "title")
        labelled = self._labelled(cells)
        if labelled.keys() & {"tytul", "nazwanadawcy", "rachuneknadawcy"}:
            title = " ".join(text for label, text in labelled.items() if label.startswith(("tytul", "numerfaktury")))
        account = columns.cell(cells, theirs) or columns.cell(cells, "other_account")
        transfer = Transfer(
            day,
            amount,
            self._currency(line, cells),
            " ".join(title.split()),
            " ".join((columns.cell(cells, "payer") or labelled.get("nazwanadawcy", "")).split()),
            values.read_account(account or labelled.get("rachuneknadawcy", "")),
            columns.cell(cells, "reference"),
        )
        statement.transfers.append(checked(transfer, line))

    def finish(self, below: list[list[str]]) -> list[Statement]:
        """Return the statements. That of a single account gets the change which the lines around the table state."""
        statements = list(self.statements.values()) or [self._statement_of("")]
        if len(statements) == 1 and not statements[0].pending:
            statements[0].change = _stated_change(self.above + below)
        return statements

    def _labelled(self, cells: list[str]) -> dict[str, str]:
        """Read PKO BP's description, which runs on into cells without headings: `Tytuł: …`, `Nazwa nadawcy: …`."""
        pieces = "\n".join([self.columns.cell(cells, "title"), *cells[self.columns.width :]]).splitlines()
        return {folded(found[1]): found[2] for found in map(_LABELLED.match, pieces) if found}

    def _amount(self, line: int, cells: list[str]) -> Decimal:
        """Read a row's amount, negative for a debit, however the table marks one."""
        signed, credit, debit = (self.columns.cell(cells, meaning) for meaning in ("amount", "credit", "debit"))
        try:
            if "amount" not in self.columns.places and (credit or debit):
                return values.read_amount(credit or "0") - abs(values.read_amount(debit or "0"))
            amount = values.read_amount(signed)
        except ValueError:
            raise bad_entry(line, signed or f"{credit} {debit}".strip()) from None
        return -abs(amount) if _DEBIT.fullmatch(folded(self.columns.cell(cells, "side"))) else amount

    def _booking_day(self, line: int, cells: list[str]) -> date | None:
        """Read the day on which the bank booked a row, or return None if it has not."""
        day = self.columns.cell(cells, "day")
        has_other_day = any(cells[place] for place in self.columns.day_places if place < len(cells))
        if (day in ("", "-") and has_other_day) or _NOT_BOOKED.fullmatch(folded(self.columns.cell(cells, "status"))):
            return None
        try:
            return values.read_day(day)
        except ValueError:
            raise bad_entry(line, day) from None

    def _currency(self, line: int, cells: list[str]) -> str:
        named = self.columns.cell(cells, "currency")
        if named and (len(named) > 3 or not values.currency_in(named)):
            raise unreadable_line(line, _("the currency cannot be read."), named)
        amounts = " ".join(cells[place] for place in self.columns.amount_places if place < len(cells))
        return values.currency_in(f"{amounts} {named} {self.currency}")

    def _statement_of(self, cell: str) -> Statement:
        """Return the statement of the account that a cell gives by its number or name, or else the lines above."""
        named = [account for account, name in self.accounts.items() if cell and name.startswith(folded(cell))]
        account = ", ".join(values.polish_accounts_in(cell) or named or self.accounts)
        return self.statements.setdefault(account, Statement("csv", account))


def _stated_change(notes: list[list[str]]) -> Decimal | None:
    """Work out the balance's change from the balances or the sums that stand around a table, if there are any."""
    stated = {}
    for cells in notes:
        for label, figure in itertools.pairwise(filter(None, cells)):
            with contextlib.suppress(ValueError):
                stated[folded(label).rstrip("0123456789")] = values.read_amount(figure)
    if {"saldopoczatkowe", "saldokoncowe"} <= stated.keys():
        return stated["saldokoncowe"] - stated["saldopoczatkowe"]
    if {"sumauznan", "sumaobciazen"} <= stated.keys():
        return stated["sumauznan"] - abs(stated["sumaobciazen"])
    return None
