"""`python unpack.py WORKBOOK FOLDER` writes each sheet as N.csv, and prints the sheets' names.

It is a process of its own, with capped memory, because the reader lays a sheet out whole:
one stray cell in its far corner would otherwise take all the machine has.
"""

import csv
import json
import resource
import sys
from datetime import datetime, time
from pathlib import Path

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

MOST_MEMORY = 2 * 2**30
PASSWORD_STATUS, UNREADABLE_STATUS = 3, 4


def cell_text(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else f"{value:.15g}"
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    return str(value)


def unpack(source: Path, folder: Path) -> list[str]:
    with source.open("rb") as file:
        workbook = CalamineWorkbook.from_filelike(file)
    names: list[str] = []
    for described in workbook.sheets_metadata:
        if described.visible != SheetVisibleEnum.Visible or described.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = workbook.get_sheet_by_name(described.name)
        if sheet.start is not None:
            with (folder / f"{len(names)}.csv").open("w", encoding="utf-8", newline="") as output:
                csv.writer(output, delimiter=";").writerows(map(cell_text, row) for row in sheet.iter_rows())
            names.append(described.name)
    return names


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_AS, (MOST_MEMORY, MOST_MEMORY))
    resource.setrlimit(resource.RLIMIT_FSIZE, (MOST_MEMORY // 4, MOST_MEMORY // 4))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    try:
        print(json.dumps(unpack(Path(sys.argv[1]), Path(sys.argv[2]))))
    except PasswordError:
        sys.exit(PASSWORD_STATUS)
    except (MemoryError, OSError):
        raise
    except BaseException as error:  # The reader's panics are not Exceptions.
        sys.exit(1 if "limit exceeded" in str(error) else UNREADABLE_STATUS)
