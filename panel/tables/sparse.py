"""Closing the wide gaps in an XLSX workbook before it is read.

The reader lays a sheet out as a rectangle, so one stray cell far from the data would cost it hundreds of megabytes.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import NamedTuple

from xlsxwriter.utility import xl_col_to_name

MAX_SEARCHED_BYTES = 16 * 2**20  # Searching a larger workbook would take longer than reading it.
MAX_PLAIN_AREA = 2**20  # In cells. A sheet within this is read as it is.
MAX_AREA = 2**26
FIXED_COLUMNS = 256  # These keep their places, empty or not.
_FILLED_CELL = re.compile(rb"""(<(?:\w+:)?c\s[^<>]*?\br=["'])([A-Z]{1,3})([0-9]{1,7})(?=["'][^<>]*(?<!/)>(?!</))""")
_UNPLACED_CELL = re.compile(rb"""<(?:\w+:)?c(?=[\s>/])(?![^<>]*\br=["'][A-Z]{1,3}[0-9]{1,7}["'])""")


class Squeezed(NamedTuple):
    workbook: io.BytesIO
    row_numbers: list[int]  # What number each of its rows had.


class TooWide(Exception):
    """A sheet's cells are spread over more than MAX_AREA."""


def squeeze(archive: zipfile.ZipFile) -> Squeezed | None:
    """A copy without the empty rows and the far empty columns, or None if the workbook is best read as it is."""
    if sum(member.file_size for member in archive.infolist()) > MAX_SEARCHED_BYTES:
        return None
    parts = {name: archive.read(name) for name in archive.namelist()}
    sheets = {name: part for name, part in parts.items() if b"sheetData" in part}
    if any(map(_UNPLACED_CELL.search, sheets.values())):  # Such a cell follows its neighbour, which must not move.
        return None
    rows: set[int] = set()
    columns: set[int] = set()
    area = 0
    for sheet in sheets.values():
        own_rows, own_columns = _used(sheet)
        area = max(area, _span(own_rows) * _span(own_columns))
        rows |= own_rows
        columns |= own_columns
    if area <= MAX_PLAIN_AREA:
        return None
    if area > MAX_AREA:
        raise TooWide
    return Squeezed(_zipped(parts | dict(_moved(sheets, rows, columns))), sorted(rows))


def _used(sheet: bytes) -> tuple[set[int], set[int]]:
    """The rows and the columns that have a value."""
    rows = set()
    letters = set()
    for cell in _FILLED_CELL.finditer(sheet):
        letters.add(cell[2])
        rows.add(int(cell[3]))
    return rows, set(map(_column_number, letters))


def _span(numbers: set[int]) -> int:
    return max(numbers) - min(numbers) + 1 if numbers else 0


def _moved(sheets: dict[str, bytes], rows: set[int], columns: set[int]) -> Iterator[tuple[str, bytes]]:
    new_rows = {old: new for new, old in enumerate(sorted(rows), 1)}
    first = min(columns)
    kept = sorted(columns.union(range(first, first + FIXED_COLUMNS)))
    new_columns = {old: _column_letters(new) for new, old in enumerate(kept, first)}

    def move(cell: re.Match[bytes]) -> bytes:
        return b"%b%b%d" % (cell[1], new_columns[_column_number(cell[2])], new_rows[int(cell[3])])

    for name, sheet in sheets.items():
        yield name, _FILLED_CELL.sub(move, sheet)


def _zipped(parts: dict[str, bytes]) -> io.BytesIO:
    with zipfile.ZipFile(result := io.BytesIO(), "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    result.seek(0)
    return result


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + letter - ord("A") + 1
    return number


def _column_letters(number: int) -> bytes:
    return xl_col_to_name(number - 1).encode()
