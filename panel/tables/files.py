"""Turning an uploaded file, whatever its name says, into sheets of delimited text."""

import json
import re
import subprocess
import sys
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from django.utils.translation import gettext as _

from panel.errors import Refusal
from panel.tables import delimited, encodings, unpack

MOST_BYTES = 200 * 2**20
UNPACK_SECONDS = 100
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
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
    message = _("A file may have at most 200 MB, and so may a workbook once unpacked. Split it, or save it as CSV.")
    return Refusal("file_too_large", message, status=413, field="file")


def open_sheets(path: Path, encoding: str = "") -> list[Sheet]:
    """A workbook's sheets are written beside it."""
    if path.stat().st_size > MOST_BYTES:
        raise too_large()
    with path.open("rb") as file:
        head = file.read(4096)
        if head.startswith((_ZIP, _OLD_OFFICE)):
            return _workbook_sheets(path, zipped=head.startswith(_ZIP))
        encoding = encoding or encodings.detect(file)
    text = head.decode(encoding, "replace").lstrip("\ufeff \t\r\n").rstrip("\0")
    if text.startswith(("<", "{", "%PDF")) or len(_CONTROL.findall(text)) > 2 + len(text) // 50:
        raise _unreadable()
    return [Sheet(path, encoding, delimited.guess_separator(path, encoding))]


def _workbook_sheets(path: Path, zipped: bool) -> list[Sheet]:
    if zipped:
        _check_archive(path)
    command = [sys.executable, "-P", unpack.__file__, str(path), str(path.parent)]
    try:
        done = subprocess.run(command, capture_output=True, timeout=UNPACK_SECONDS)
    except subprocess.TimeoutExpired:
        raise too_large() from None
    if done.returncode == unpack.PASSWORD_STATUS:
        raise Refusal("file_protected", _("This workbook has a password. Save it without one."), field="file")
    if done.returncode == unpack.UNREADABLE_STATUS:
        raise _unreadable()
    if done.returncode:
        message = _("A sheet covers too large an area. Delete stray cells far from the data, or save it as CSV.")
        raise Refusal("file_too_large", message, status=413, field="file")
    return [Sheet(path.parent / f"{index}.csv", name=name) for index, name in enumerate(json.loads(done.stdout))]


def _check_archive(path: Path) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
                raise too_large()
            if archive.testzip():  # This also finds a member that is larger than it claims.
                raise _unreadable()
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError):
        raise _unreadable() from None


def _unreadable() -> Refusal:
    message = _("This file is damaged or is not a table. Open it in a spreadsheet and save it as XLSX or CSV.")
    return Refusal("file_unreadable", message, field="file")
