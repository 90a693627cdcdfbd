"""Replacing the list of ported numbers from a table with a number and a network in each row."""

import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

from django.db import transaction
from django.utils.translation import gettext as _

from billing.offers.directions import Network
from messaging.text import phones
from messaging.text.values import fold
from panel import sql
from panel.errors import Refusal
from panel.tables.delimited import Row
from panel.tables.files import open_sheets

# Brands, the companies behind them, and their network codes. Any other name is another mobile network.
_NAMES = {
    Network.ORANGE: r"orange|centertel|260-?03",
    Network.PLAY: r"play|p4|260-?06",
    Network.PLUS: r"plus|polkomtel|260-?01",
    Network.T_MOBILE: r"t-? ?mobile|ptc|era|260-?02",
}
_PATTERNS = {network.value: re.compile(rf"\b({names})\b") for network, names in _NAMES.items()}
ROWS_ABOVE_DATA = 10


@transaction.atomic
def replace_list(file: IO[bytes]) -> int:
    """Returns how many numbers it has now. One bad row refuses the whole file."""
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder) / "upload").open("wb") as copy:
            shutil.copyfileobj(file, copy)
        sql.rows("CREATE TEMPORARY TABLE ported (line int, phone text, network text)")
        sql.copy(
            "ported", "line, phone, network", (row for sheet in open_sheets(path)[:1] for row in _entries(sheet.rows()))
        )
    if not sql.value("SELECT count(*) FROM ported"):
        raise Refusal("no_numbers", _("No Polish mobile number was found in the file."), field="file")
    sql.rows("DELETE FROM ported_portednumber")
    sql.rows(
        "INSERT INTO ported_portednumber (phone, network) "
        "SELECT DISTINCT ON (phone) phone, network FROM ported ORDER BY phone, line DESC"
    )
    sql.rows("DROP TABLE ported")
    return sql.value("SELECT count(*) FROM ported_portednumber")


def _entries(rows: Iterable[Row]) -> Iterator[tuple[int, str, str]]:
    has_started = False
    for number, cells in rows:
        found = next(((index, phone) for index, phone in enumerate(map(_polish_mobile, cells[:10])) if phone), None)
        words = fold(" ".join(cell for index, cell in enumerate(cells) if found and index != found[0])).strip()
        if found and words:
            has_started = True
            yield (
                number,
                found[1],
                next((network for network, names in _PATTERNS.items() if names.search(words)), Network.OTHER.value),
            )
        elif has_started or found or number > ROWS_ABOVE_DATA or _is_broken_entry(cells):
            message = _("Row %(row)d needs a Polish mobile number and a network. The list was not changed.")
            raise Refusal("invalid_row", message % {"row": number}, field="file")


def _is_broken_entry(cells: list[str]) -> bool:
    """A heading or a title has no cell that is just a network's name."""
    return any(names.fullmatch(fold(cell).strip()) for cell in cells for names in _PATTERNS.values())


def _polish_mobile(cell: str) -> str:
    try:
        phone = phones.parse(cell)
    except phones.BadNumber:
        return ""
    return phone.e164 if phone.direction.network else ""
