"""Writing each sheet of a workbook as a CSV file. It can take much memory, so call it through `panel.conversions`."""

import csv
import errno
import itertools
import zipfile
import zlib
from collections.abc import Iterable, Sequence
from datetime import datetime, time
from pathlib import Path

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from panel.tables import sparse

ZIP_SIGNATURE = b"PK\x03\x04"
MAX_UNPACKED_BYTES = 200 * 2**20
MAX_SHEETS = 1000
MAX_NAME_LENGTH = 100


class Protected(Exception):
    """The workbook has a password."""


class Unreadable(Exception):
    """The workbook is damaged, or the file is something else."""


class TooLarge(Exception):
    """The workbook is too large once unpacked."""


class TooManySheets(Exception):
    pass


def cell_text(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else f"{value:.15g}"
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    return str(value)


def unpack(source: Path, folder: Path) -> list[str]:
    """Writes the visible sheets as 0.csv, 1.csv and so on, and returns their names."""
    try:
        return _write_sheets(source, folder)
    except PasswordError:
        raise Protected from None
    except (MemoryError, TooLarge, TooManySheets, sparse.TooWide):
        raise
    except BaseException as error:  # The reader's panics are not Exceptions.
        if isinstance(error, OSError) and error.errno not in (None, errno.EFBIG):
            raise  # The fault is the disk's.
        if isinstance(error, OSError) and error.errno == errno.EFBIG:
            raise TooLarge from None
        raise MemoryError if "limit exceeded" in str(error) else Unreadable from None


def _write_sheets(source: Path, folder: Path) -> list[str]:
    with source.open("rb") as file:
        squeezed = _check_archive(source) if file.read(4) == ZIP_SIGNATURE else None
        file.seek(0)
        workbook = CalamineWorkbook.from_filelike(squeezed.workbook if squeezed else file)
    names: list[str] = []
    for described in workbook.sheets_metadata:
        if described.visible != SheetVisibleEnum.Visible or described.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = workbook.get_sheet_by_name(described.name)
        if sheet.start is None:
            continue
        if len(names) == MAX_SHEETS:
            raise TooManySheets
        numbers = squeezed.row_numbers if squeezed else itertools.count(1)
        _write_rows(folder / f"{len(names)}.csv", zip(numbers, sheet.iter_rows(), strict=False))
        names.append(described.name[:MAX_NAME_LENGTH])
    return names


def _check_archive(source: Path) -> sparse.Squeezed | None:
    """Refuses a damaged or huge archive. Returns a copy to read instead, if it needs one."""
    try:
        with zipfile.ZipFile(source) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise TooLarge
            if archive.testzip():  # This also finds a member that is larger than it claims.
                raise Unreadable
            return sparse.squeeze(archive)
    except (zipfile.BadZipFile, zlib.error, OSError):
        raise Unreadable from None


def _write_rows(path: Path, rows: Iterable[tuple[int, Sequence[object]]]) -> None:
    """Each row is written as the record of its number, so that a report of errors can name it."""
    with path.open("w", encoding="utf-8", newline="") as output:
        writer = csv.writer(output, delimiter=";")
        written = 0
        for number, cells in rows:
            if cells.count("") < len(cells):
                output.write("\r\n" * (number - written - 1))
                writer.writerow(map(cell_text, cells))
                written = number
