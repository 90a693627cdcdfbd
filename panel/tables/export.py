"""Downloads as CSV or XLSX, in which a text never turns into a number or a formula."""

import csv
import io
import itertools
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import xlsxwriter
from django.http import FileResponse, HttpResponseBase, StreamingHttpResponse
from django.utils import timezone, translation
from django.utils.http import content_disposition_header
from django.utils.translation import gettext as _

from panel.errors import Refusal

FORMATS = ("csv", "xlsx")
MAX_XLSX_ROWS = 1_048_575
Cell = str | int | Decimal | date | datetime | None
# What a spreadsheet would take for a formula, a number or a date, after any apostrophes of its own.
_AT_RISK = re.compile(r"'*(?:[=+\-@\t\r]|[0-9][0-9 .,:/eE+%-]*\Z)")


def protect(text: str) -> str:
    return "'" + text if _AT_RISK.match(text) else text


def unprotect(text: str) -> str:
    """Undoes `protect`, and Excel's own ="..." wrapping."""
    if text.startswith("'") and _AT_RISK.match(text):
        return text[1:]
    return text[2:-1] if text.startswith('="') and text.endswith('"') and text[2:-1].lstrip("+").isdecimal() else text


def download(
    name: str, kind: str, headings: Sequence[object], rows: Iterable[Sequence[Any]], count: int
) -> HttpResponseBase:
    table = itertools.chain([[str(heading) for heading in headings]], rows)
    if kind != "xlsx":
        disposition = content_disposition_header(True, f"{name}.csv") or ""
        return StreamingHttpResponse(
            _csv(table, translation.get_language()),
            content_type="text/csv; charset=utf-8",
            headers={"Content-Disposition": disposition},
        )
    if count > MAX_XLSX_ROWS:
        raise Refusal("too_many_rows", _("That is more rows than an XLSX sheet holds. Choose CSV."))
    return FileResponse(_xlsx(table, len(headings)), as_attachment=True, filename=f"{name}.xlsx")


def _csv(table: Iterator[Sequence[Cell]], language: str) -> Iterator[str]:
    def more() -> list[Sequence[Cell]]:
        with translation.override(language):  # The request's own is switched off before its response streams.
            return list(itertools.islice(table, 1000))

    yield "\ufeff"  # Without the mark, Excel takes the file for Windows-1250.
    while rows := more():
        text = io.StringIO()
        csv.writer(text, delimiter=";").writerows(map(_csv_cell, row) for row in rows)
        yield text.getvalue()


def _csv_cell(value: Cell) -> object:
    if isinstance(value, str):
        return protect(value)
    if isinstance(value, Decimal):
        return f"{value.normalize():f}".replace(".", ",")
    return _local(value).isoformat(" ", "seconds") if isinstance(value, datetime) else value


def _xlsx(table: Iterator[Sequence[Cell]], width: int) -> io.BufferedRandom:
    file = tempfile.TemporaryFile()  # noqa: SIM115 - the response closes it
    with xlsxwriter.Workbook(file, {"constant_memory": True}) as workbook:
        sheet = workbook.add_worksheet()
        bold = workbook.add_format({"bold": True})
        as_day, as_time = (workbook.add_format({"num_format": form}) for form in ("yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss"))
        sheet.set_column(0, width - 1, 20)
        sheet.freeze_panes(1, 0)
        for row, cells in enumerate(table):
            for column, value in enumerate(cells):
                if isinstance(value, datetime):
                    sheet.write_datetime(row, column, _local(value), as_time)
                elif isinstance(value, date):
                    sheet.write_datetime(row, column, value, as_day)
                elif isinstance(value, int | Decimal):
                    sheet.write_number(row, column, value)
                elif value:
                    text = protect(value) if value[0] == "'" else value  # Or an import would take the apostrophe off.
                    sheet.write_string(row, column, text, None if row else bold)
    file.seek(0)
    return file


def _local(moment: datetime) -> datetime:
    return timezone.localtime(moment).replace(tzinfo=None, microsecond=0)
