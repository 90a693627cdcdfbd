"""Turning an uploaded file, whatever its name says, into sheets of delimited text."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from panel import conversions
from panel.errors import Refusal
from panel.tables import delimited, encodings, sparse, unpack

MAX_BYTES = 200 * 2**20
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1b-\x1f]")


@dataclass(frozen=True)
class Sheet:
    path: Path
    encoding: str = "utf-8"
    separator: str = ";"
    name: str = ""

    def rows(self) -> Iterator[delimited.Row]:
        return delimited.read_rows(self.path, self.encoding, self.separator)


def too_large() -> Refusal:
    message = gettext_lazy(
        "A file may have at most 200 MB, and so may a workbook once unpacked. Split it, or save it as CSV."
    )
    return Refusal("file_too_large", message, status=413, field="file")


def open_sheets(path: Path, encoding: str = "") -> list[Sheet]:
    """A workbook's sheets are written beside it."""
    if path.stat().st_size > MAX_BYTES:
        raise too_large()
    with path.open("rb") as file:
        head = file.read(4096)
        if head.startswith((unpack.ZIP_SIGNATURE, _OLD_OFFICE)):
            return _workbook_sheets(path)
        encoding = encoding or encodings.detect(file)
    text = head.decode(encoding, "replace").lstrip("\ufeff \t\r\n").rstrip("\0")
    if text.startswith(("<", "{", "%PDF")) or len(_CONTROL.findall(text)) > 2 + len(text) // 50:
        raise _unreadable()
    return [Sheet(path, encoding, delimited.guess_separator(path, encoding))]


def _workbook_sheets(path: Path) -> list[Sheet]:
    try:
        names = conversions.convert(unpack.unpack, path, path.parent)
    except unpack.Protected:
        raise Refusal("file_protected", _("This workbook has a password. Save it without one."), field="file") from None
    except unpack.Unreadable:
        raise _unreadable() from None
    except unpack.TooLarge:
        raise too_large() from None
    except unpack.TooManySheets:
        message = _("A workbook may have at most 1,000 sheets. Save the one that you need as CSV.")
        raise Refusal("file_too_large", message, status=413, field="file") from None
    except (sparse.TooWide, conversions.TooHeavy):
        message = _("A sheet covers too large an area. Delete stray cells far from the data, or save it as CSV.")
        raise Refusal("file_too_large", message, status=413, field="file") from None
    return [Sheet(path.parent / f"{index}.csv", name=name) for index, name in enumerate(names)]


def _unreadable() -> Refusal:
    message = _("This file is damaged or is not a table. Open it in a spreadsheet and save it as XLSX or CSV.")
    return Refusal("file_unreadable", message, field="file")
