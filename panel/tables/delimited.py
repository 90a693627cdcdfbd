"""CSV, TSV and plain lists, read as a stream."""

import csv
import itertools
import re
import sys
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

from django.utils.translation import gettext as _

from panel.errors import Refusal

SEPARATORS = ";\t,|"  # A tie goes to the earlier.
MAX_LINE_LENGTH = 10 * 2**20
MAX_CELLS = 50_000  # In a row. No spreadsheet has as many columns, so a longer row is a list on one line.
LIST_PIECE = 100_000  # Such a list is taken apart about so many characters at a time.
Row = tuple[int, list[str]]  # Its number as a spreadsheet shows it, and its cells.
_DECLARED = re.compile(r'"?sep=(.)"?[;,\s]*', re.IGNORECASE)


def guess_separator(path: Path, encoding: str) -> str:
    """The one that cuts the most lines into the same number of cells."""
    with _open(path, encoding) as file:
        lines = [line[:10_000] for line in itertools.islice(filter(str.strip, _lines(file)), 100)]
    if lines and (declared := _DECLARED.fullmatch(lines[0])):
        return declared[1]

    def agreement(separator: str) -> int:
        widths = Counter(len(cells) for cells in _records(lines, separator) if len(cells) > 1)
        return max(widths.values(), default=0)

    scores = {separator: agreement(separator) for separator in SEPARATORS}
    # Commas also occur inside names and amounts, so they must explain clearly more lines than another choice.
    scores[","] = scores[","] * 2 // 3 or scores[","]
    return max(scores, key=lambda separator: scores[separator])


def read_rows(path: Path, encoding: str, separator: str) -> Iterator[Row]:
    """Blank rows are left out, and cells are trimmed."""
    with _open(path, encoding) as file:
        for number, record in enumerate(_records(_lines(file), separator), 1):
            cells = [cell.strip() for cell in record]
            if any(cells) and not (number == 1 and _DECLARED.fullmatch(separator.join(record))):
                yield number, cells


def count_lines(path: Path) -> int:
    """Never fewer than there are rows."""
    feeds = returns = 0
    with path.open("rb") as file:
        while block := file.read(2**20):
            feeds = feeds + block.count(b"\n")
            returns = returns + block.count(b"\r")
    return max(feeds, returns) + 1


def _open(path: Path, encoding: str) -> IO[str]:
    return path.open(encoding=encoding, errors="replace")


def _lines(file: IO[str]) -> Iterator[str]:
    while line := file.readline(MAX_LINE_LENGTH):
        # One emoji makes every character of its line take four bytes.
        if len(line) == MAX_LINE_LENGTH or sys.getsizeof(line) > 2 * MAX_LINE_LENGTH:
            raise Refusal("line_too_long", _("The file has a line of over 10 MB. Put each record on its own line."))
        # Files that were joined together have marks inside, and DOS ends a file with Ctrl-Z.
        yield line.lstrip("\ufeff").replace("\0", "").replace("\x1a", "")


def _records(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    """A quote that is never closed spoils only its own line, instead of swallowing the lines after it."""
    source = iter(lines)
    put_back = deque[str]()

    def following(taken: list[str]) -> Iterator[str]:
        yield taken[0]
        cells = 0
        length = len(taken[0])
        while len(taken) < 100 and (line := put_back.popleft() if put_back else next(source, "")):
            taken.append(line)
            cells = cells + line.count(separator)
            length = length + len(line)
            if cells > MAX_CELLS or length > MAX_LINE_LENGTH:
                return
            yield line

    while (line := put_back.popleft() if put_back else next(source, None)) is not None:
        if len(line) > MAX_CELLS and line.count(separator) > MAX_CELLS:
            yield _long_list(line, separator)
            continue
        if '"' not in line:
            yield line.split(separator)
            continue
        taken = [line]
        try:
            yield next(csv.reader(following(taken), delimiter=separator, skipinitialspace=True, strict=True))
        except csv.Error:
            put_back.extendleft(reversed(taken[1:]))
            yield _loosely(line, separator)


def _long_list(line: str, separator: str) -> list[str]:
    """Only the first entries get a cell each. The rest share cells, one to a line, which takes far less memory."""
    pieces = []
    start = 0
    while start < len(line):
        end = line.find(separator, start + LIST_PIECE)
        end = len(line) if end < 0 else end
        pieces.append(line[start:end].replace('"', "").replace(separator, "\n"))
        start = end + 1
    return pieces[0].split("\n") + pieces[1:]


def _loosely(line: str, separator: str) -> list[str]:
    if line.count('"') % 2 == 0 and len(line) < csv.field_size_limit():
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip().strip('"') for cell in line.split(separator)]
