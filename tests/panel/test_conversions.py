"""Readers of users' files: what runs in another process, and what is counted or cut before it is built."""

import contextlib
import contextvars
import io
import os
import zipfile

import openpyxl
import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import translation

from accounts import attachments
from accounts.models import Attachment
from billing.payments.statements import reading
from messaging.carriers.mm7 import soap
from messaging.contacts.imports import layout
from panel import conversions
from panel.conversions import current_caller
from panel.errors import Refusal
from panel.tables import delimited, files, sparse

NUMBERS = [str(500_600_000 + each) for each in range(60_000)]


def test_a_conversion_runs_elsewhere_with_capped_memory():
    assert conversions.convert(os.getppid) == os.getpid()
    with pytest.raises(conversions.TooHeavy):
        conversions.convert(bytearray, conversions.MAX_MEMORY)
    with pytest.raises(conversions.TooHeavy):
        conversions.convert(os.abort)


def test_only_two_convert_at_once_and_a_caller_takes_one_place(monkeypatch):
    monkeypatch.setattr(conversions, "MAX_WAIT_SECONDS", 0.2)

    def as_caller(name, action, *arguments):
        context = contextvars.copy_context()
        context.run(current_caller.set, name)
        return context.run(action, *arguments)

    def convert_as(name):
        try:
            return as_caller(name, conversions.convert, abs, -1)
        except Refusal as refusal:
            return refusal.code

    with contextlib.ExitStack() as under_way:
        as_caller("customer 1", under_way.enter_context, conversions._turn())
        assert (convert_as("customer 1"), convert_as("customer 2")) == ("too_many_conversions", 1)
        as_caller("customer 2", under_way.enter_context, conversions._turn())
        assert convert_as("customer 3") == "too_many_conversions"
    assert convert_as("customer 1") == 1


def test_a_large_statement_is_read_as_a_small_one_is_and_refused_in_the_readers_language(presets):
    lines = [":20:1", ":25:PL61109010140000071219812874", ":60F:C270301PLN0,00"]
    lines += [":61:2703010301C1,50NTRFNONREF", ":86:FV 1/2027", ":62F:C270301PLN1,50", ""]
    small, padding = "\r\n".join(lines).encode(), b"\r\n" * reading.MAX_LIGHT_BYTES
    statements = reading.read_statements(io.BytesIO(small + padding))
    assert statements == reading.read_statements(io.BytesIO(small))
    assert [each.title for each in statements[0].transfers] == ["FV 1/2027"]
    with translation.override("pl"), pytest.raises(Refusal) as raised:
        reading.read_statements(io.BytesIO(b"<a>" + padding))
    assert (raised.value.code, raised.value.field) == ("statement_unreadable", "file")
    assert "uszkodzony" in str(raised.value)


def workbook_with(cells):
    workbook, output = openpyxl.Workbook(), io.BytesIO()
    for place, value in cells.items():
        workbook.active[place] = value
    workbook.create_sheet("Drugi")["A3"] = "inny"
    workbook.save(output)
    return output.getvalue()


@pytest.mark.parametrize(("stray", "number", "column"), [("Z1048576", 1_048_576, 24), ("XFD999", 999, 255)])
def test_a_stray_cell_far_from_the_data_is_brought_near_and_rows_keep_their_numbers(tmp_path, stray, number, column):
    content = workbook_with({"B2": "Telefon", "D2": "Imię", "B5": 500600700, "D5": "Żaneta", stray: "x"})
    squeezed = sparse.squeeze(zipfile.ZipFile(io.BytesIO(content)))
    assert squeezed.row_numbers == [2, 3, 5, number]
    (tmp_path / "upload").write_bytes(content)
    first, second = (list(sheet.rows()) for sheet in files.open_sheets(tmp_path / "upload"))
    assert [(row, cells[:3]) for row, cells in first[:2]] == [
        (2, ["Telefon", "", "Imię"]),
        (5, ["500600700", "", "Żaneta"]),
    ]
    assert (first[2][0], first[2][1].index("x")) == (number, column)
    assert second == [(3, ["inny"])]


def test_a_table_with_every_column_of_a_spreadsheet_is_cut_before_it_is_kept(shop):
    content = "".join(f"{number};" + "ab;" * 16_383 + "\n" for number in NUMBERS[:3])
    assert shop.load(content)["created"] == 3
    rows = [(1, ["x" * 1000] * 16_384)]
    assert layout.sample_of(rows) == [(1, ["x" * 100] * layout.MAX_COLUMNS)]
    assert len(next(layout.reshaped(rows, layout.Shape.TABLE))[1]) == layout.MAX_COLUMNS


@pytest.mark.parametrize(
    ("between", "around", "separator"), [(",", "", ","), ("|", '"', "|"), (" ", "", ";"), (", ", "", ";")]
)
def test_a_long_list_on_one_line_loses_no_number(tmp_path, between, around, separator):
    (tmp_path / "list").write_text(between.join(around + each + around for each in NUMBERS) + "\n")
    rows = list(delimited.read_rows(tmp_path / "list", "utf-8", separator))
    assert len(rows[0][1]) < delimited.MAX_CELLS
    assert [cells[0] for _, cells in layout.reshaped(rows, layout.Shape.LIST)] == NUMBERS


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        (b"--b\n\n" * 100_000, "too many parts"),
        (b"--b\n" + b"a:\n" * 1000 + b"\n", "too many headers"),
        (b"--b\nContent-Type: a/b" + b";a=b" * 2000 + b"\n\n", "too long"),
    ],
    ids=["parts", "headers", "length"],
)
def test_mime_is_refused_at_the_first_part_or_header_too_many(parts, cause):
    with pytest.raises(soap.Unreadable) as raised:
        soap.read("multipart/related; boundary=b", b"--b\n\n<E><Body><S/></Body></E>\n" + parts + b"--b--")
    assert cause in str(raised.value.__cause__)


def test_a_document_is_stored_without_being_spelt_out_in_sql(shop):
    content = b"%PDF-" + bytes(range(256)) * 1000
    with CaptureQueriesContext(connection) as queries:
        (kept,) = attachments.keep(shop.customer.id, [Attachment(name="skan.pdf", content=content)])
    assert max(len(each["sql"]) for each in queries) < 1000
    assert bytes(Attachment.objects.of(shop.customer).get(id=kept.id).content) == content
