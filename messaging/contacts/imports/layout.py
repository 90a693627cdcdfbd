"""Guessing where a table's header is and what each column holds, from a sample of its rows."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum

from messaging.contacts.fields import MAX_FIELDS, key_for
from messaging.contacts.imports import headings
from messaging.contacts.models import Field
from messaging.text import phones, values
from panel.tables.delimited import LIST_PIECE, Row
from panel.tables.export import unprotect

SAMPLE_ROWS = 500
MAX_ROWS_CONFIRMED = 50_000  # The user waits for this.
MAX_COLUMNS = 200
MAX_SAMPLED_LENGTH = 20_000  # Of the cells of one row together.
SKIP = ""
NEW = "new:"  # Followed by a type.
EXISTING = "field:"  # Followed by a key.
_LIKE_A_NUMBER = re.compile(r"[^\w]{0,4}[0-9][0-9\s().,+\-/eE\"]{2,}")
_NUMBER_IN_TEXT = re.compile(r"[(+]{0,2}[0-9][0-9 ()-]{7,18}[0-9]")
_BETWEEN_NUMBERS = re.compile(r"[\r\n;\t]|,(?=[ +]*[0-9]{9,}+(?![eE]))|(?<=[0-9]{9}) (?=\+?[0-9]{9})")
_QUANTITY = re.compile(r"[-−]?(0|[1-9][0-9]{0,7}|[1-9][0-9]{0,2}(\s[0-9]{3}){1,2})([.,][0-9]{0,5}[1-9])?")
_MAYBE_THOUSANDS = re.compile(r"[-−]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_NUMERIC_DATE = re.compile(r"([0-9]{1,2})[./-]([0-9]{1,2})[./-][0-9]{2,4}\b")


class Shape(StrEnum):
    TABLE = "table"
    LIST = "list"  # Every cell is a number.
    WORDS = "words"  # One cell to a line, with a number and a name in it.


@dataclass
class Layout:
    sheet: int = 0
    shape: str = Shape.TABLE
    header_row: int = 0  # 0 if there is none.
    first_row: int = 1
    labels: list[str] = field(default_factory=list)
    targets: list[str] = field(default_factory=list)
    month_first: bool = False


def reshaped(rows: Iterable[Row], shape: str) -> Iterator[Row]:
    for number, cells in rows:
        if shape == Shape.LIST:
            yield from ((number, [typed]) for cell in cells for typed in _listed(cell))
        elif shape == Shape.WORDS and (found := _NUMBER_IN_TEXT.search(cells[0])):
            yield number, [found[0], f"{cells[0][: found.start()]} {cells[0][found.end() :]}".strip(" -–:")]
        else:
            yield number, cells[:MAX_COLUMNS]


def _listed(cell: str) -> Iterator[str]:
    """The numbers in a cell, which may hold a million of them."""
    start = 0
    while start < len(cell):
        gap = _BETWEEN_NUMBERS.search(cell, start + LIST_PIECE, start + 2 * LIST_PIECE)
        end = gap.end() if gap else start + 2 * LIST_PIECE
        yield from phones.split_list(cell[start:end])
        start = end


def sample_of(rows: Iterable[Row]) -> list[Row]:
    """The first rows, cut to the columns and the lengths that guessing needs."""
    sample = []
    for number, cells in itertools.islice(rows, SAMPLE_ROWS):
        kept = cells[:MAX_COLUMNS]
        length = MAX_SAMPLED_LENGTH // len(kept)
        sample.append((number, [cell[:length] for cell in kept]))
    return sample


def guess_layout(sample: Sequence[Row], fields: Mapping[str, Field], header_row: int | None = None) -> Layout:
    """`header_row` overrides that one guess."""
    shape = _shape(sample)
    shaped = itertools.islice(reshaped(sample, shape), SAMPLE_ROWS)
    rows = [(number, [unprotect(cell) for cell in cells]) for number, cells in shaped]
    layout = Layout(shape=shape)
    if header_row is None:
        layout.header_row, layout.first_row = _find_header(rows)
    else:
        layout.header_row = header_row
        layout.first_row = header_row + 1
    header = next((cells for number, cells in rows if number == layout.header_row), [])
    data = [cells for number, cells in rows if number >= layout.first_row]
    width = max((index + 1 for cells in (header, *data) for index, cell in enumerate(cells) if cell), default=0)
    layout.labels = [" ".join(label.split())[:60] for label in [*header, *[""] * width][:width]]
    columns = [[cells[index] for cells in data if index < len(cells) and cells[index]] for index in range(width)]
    layout.targets = _targets(layout.labels, columns, fields, whole_file=len(sample) < SAMPLE_ROWS)
    dates = [found for column in columns for found in map(_NUMERIC_DATE.match, column) if found]
    surely_month_first = sum(int(found[2]) > 12 for found in dates)
    surely_day_first = sum(int(found[1]) > 12 for found in dates)
    has_dots = any("." in found[0] for found in dates)  # Dates with dots are never American.
    layout.month_first = surely_month_first > surely_day_first and not has_dots
    return layout


def confirm_numbers(layout: Layout, rows: Iterable[Row]) -> None:
    """Make a new number field a text field after all, if a row beyond the sample has something else in it."""
    columns = [index for index, target in enumerate(layout.targets) if target == NEW + Field.Type.NUMBER]
    if not columns:
        return
    for number, cells in itertools.islice(reshaped(rows, layout.shape), MAX_ROWS_CONFIRMED):
        for index in columns:
            cell = unprotect(cells[index]) if number >= layout.first_row and index < len(cells) else ""
            if cell and not is_quantity(cell) and not values.means_nothing(cell):
                layout.targets[index] = NEW + Field.Type.TEXT


def phone_share(cells: Sequence[str]) -> float:
    """A landline counts for less, because many other nine-digit numbers pass for one."""
    total = 0.0
    for cell in cells[:100]:
        try:
            total += 1 if phones.parse(cell).direction.line == "mobile" else 0.5
        except phones.BadNumber as error:
            total += 0.5 * (error.reason == phones.Rejection.SCIENTIFIC)
    return total / len(cells[:100]) if cells else 0


def _shape(sample: Sequence[Row]) -> Shape:
    first = [entry for cell in sample[0][1][:50] for entry in phones.split_list(cell[:2000])] if sample else []
    cells = [cell for _, row in sample[:20] for cell in row[:50] if cell]
    # Two columns of numbers may be a mobile and a landline, but a single line of them is a list.
    if (
        len(first) > (1 if len(sample) == 1 else 2)
        and phone_share(first) > 0.8
        and not any(re.search("[a-df-z]", cell.lower()) for cell in cells)
    ):
        return Shape.LIST
    lines = [row[0] for _, row in sample if len(row) == 1]
    with_words = [line for line in lines if _NUMBER_IN_TEXT.search(line[:200]) and re.search(r"[^\W\d_]{2}", line)]
    return Shape.WORDS if 2 * len(with_words) > len(sample) else Shape.TABLE


def _find_header(rows: Sequence[Row]) -> tuple[int, int]:
    """The header's row, or 0, and the first row of data. Titles above them are passed over."""

    def known(cells: Sequence[str]) -> int:
        return len({headings.KNOWN[name][0] for name in map(headings.plain, cells) if name in headings.KNOWN})

    with_phone = [index for index, (_, cells) in enumerate(rows[:100]) if any(phone_share([cell]) for cell in cells)]
    # A title may give the firm's own number, so a row that names several columns wins even below one.
    top = rows[: with_phone[0]] if with_phone else rows[:20]
    named = [row for row in top if known(row[1])] + [row for row in rows[len(top) : 10] if known(row[1]) > 1]
    if named:
        number = max(named, key=lambda row: (known(row[1]), sum(map(bool, row[1])), row[0]))[0]
        return number, number + 1
    if not with_phone:
        return 0, 1
    first_number, first_cells = rows[with_phone[0]]
    column = next(index for index, cell in enumerate(first_cells) if phone_share([cell]))
    filled = sum(map(bool, first_cells))
    for number, cells in reversed(top):
        own = cells[column] if column < len(cells) else ""
        if filled > 1 and sum(map(bool, cells)) == 1 and not _LIKE_A_NUMBER.fullmatch(own):
            break  # A title.
        if own and not (_LIKE_A_NUMBER.fullmatch(own) or values.means_nothing(own) or sum(map(str.isdigit, own)) > 4):
            return number, number + 1
        first_number = number  # Data with a bad number.
    return 0, first_number


def _targets(labels: list[str], columns: list[list[str]], fields: Mapping[str, Field], whole_file: bool) -> list[str]:
    names = [headings.plain(label) for label in labels]
    targets: dict[int, str] = {}

    def assign(index: int, target: str) -> None:
        if index not in targets and (target.startswith(NEW) or target not in targets.values()):
            targets[index] = target

    scores = [_phone_score(name, column) for name, column in zip(names, columns, strict=True)]
    if any(score > 0 for score in scores):
        assign(scores.index(max(scores)), "phone")
    own = {headings.plain(name): key for key, custom in fields.items() for name in (key, custom.label)}
    known = sorted(
        (headings.KNOWN[name][1], index, headings.KNOWN[name][0])
        for index, name in enumerate(names)
        if name in headings.KNOWN
    )
    stated = {target for _, _, target in known}
    for _rank, index, target in known:
        if target == "full_name" and "last_name" in stated:
            target = "first_name"
        if target == "birthday" and names[index] not in own and target in fields:
            assign(index, EXISTING + target)
        elif target not in ("phone", "birthday") and not (target == "full_name" and "first_name" in stated):
            assign(index, target)
    for index, name in enumerate(names):
        if name and (key := own.get(name) or own.get(headings.plain(key_for(name)))):
            assign(index, EXISTING + key)
    for index, column in enumerate(columns):
        if _mostly(column, lambda cell: bool(re.fullmatch(r"\S+@\S+\.\S+", cell))):
            assign(index, "email")
    unnamed = [index for index, name in enumerate(names) if not name and index not in targets]
    for index, target in _name_columns({index: columns[index] for index in unnamed}):
        assign(index, target)
    room = MAX_FIELDS - len(fields)
    for index, column in sorted(enumerate(columns), key=lambda numbered: not numbered[1]):
        is_ordinal = names[index] in headings.NOT_DATA or (not names[index] and column[:3] == ["1", "2", "3"])
        if index not in targets and room > 0 and not is_ordinal and (column or (names[index] and not whole_file)):
            assign(index, NEW + _type_of(names[index], column))
            room -= 1
    return [targets.get(index, SKIP) for index in range(len(columns))]


def _phone_score(name: str, column: list[str]) -> float:
    share = phone_share(column) * min(len(column), 20) / 20 * 0.5 + phone_share(column)
    target, rank = headings.KNOWN.get(name, ("", 0))
    if target == "phone":
        return 2 * (share > 0) + share + (30 - rank) / 100
    if headings.NOT_PHONES.search(name):
        return 0
    return share * (2 if headings.PHONE_WORDS.search(name) else 1)


def _name_columns(columns: Mapping[int, list[str]]) -> list[tuple[int, str]]:
    """For a table without a header: one column of whole names, or the first two of single names."""
    wordy = {
        index: cells
        for index, cells in columns.items()
        if _mostly(cells, lambda cell: bool(re.fullmatch(r"([^\W\d_]|[ .'’-])+", cell)))
    }

    def score(cells: list[str], position: int) -> float:
        return sum(headings.first_name_score(cell.split()[position]) for cell in cells) / len(cells)

    for index, cells in list(wordy.items())[:1]:
        if 2 * sum(" " in cell for cell in cells) > len(cells):
            return [(index, "full_name" if score(cells, 0) >= score(cells, -1) else "reversed_name")]
    pair = list(wordy)[:2]
    if len(pair) == 1:
        return [(pair[0], "first_name" if score(wordy[pair[0]], 0) >= 0 else "last_name")]
    pair.sort(key=lambda index: -score(wordy[index], 0))
    return list(zip(pair, ("first_name", "last_name"), strict=False))


def _type_of(name: str, column: list[str]) -> str:
    """Guess the type of a new field from its plain heading and its filled cells."""
    given = [cell for cell in column if not values.means_nothing(cell)]
    if is_birthday(name) or _mostly(given, _is_date):
        return Field.Type.DATE
    if given and all(values.fold(cell) in ("tak", "nie", "yes", "no") for cell in given):
        return Field.Type.BOOLEAN
    may_count = name and not headings.CODES.search(name) and not headings.PHONE_WORDS.search(name)
    return Field.Type.NUMBER if may_count and given and all(map(is_quantity, given)) else Field.Type.TEXT


def is_quantity(cell: str) -> bool:
    """Whether a cell is surely a number, and would read the same in a message if it were stored as one.

    007 and 12,50 would lose a zero, 1,234 can be read in two ways, and nine digits are more likely an id.
    """
    return bool(_QUANTITY.fullmatch(cell)) and not _MAYBE_THOUSANDS.fullmatch(cell)


def is_birthday(label: str) -> bool:
    return headings.KNOWN.get(headings.plain(label), ("",))[0] == "birthday"


def _is_date(cell: str) -> bool:
    if cell.isdecimal() or re.search(r"[0-9]:[0-9]", cell) or not re.search(r"(19|20)[0-9]{2}", cell):
        return False  # A code, or an appointment whose hour a date would lose.
    for month_first in (False, True):
        try:
            return bool(values.read_date(cell, month_first))
        except ValueError:
            continue
    return False


def _mostly(cells: Sequence[str], test: Callable[[str], bool]) -> bool:
    return bool(cells) and sum(map(test, cells[:100])) >= 0.75 * len(cells[:100])
