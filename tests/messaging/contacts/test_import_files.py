"""The same three people, saved in the ways that people save them."""

import datetime
import io
import quopri
import zipfile

import openpyxl
import pytest
import xlwt
from odf import opendocument, table, text

from messaging.contacts.imports import uploads
from messaging.contacts.models import Contact, Field, Group
from messaging.text import values

PEOPLE = [
    ("+48500600700", "Łukasz", "Żółć"),
    ("+48600100200", "Józef", "Śliwiński"),
    ("+48790100200", "Małgorzata", "Gąska-Źrebak"),
]
ROWS = [[first, last, phone[3:]] for phone, first, last in PEOPLE]
HEADER = ["Imię", "Nazwisko", "Telefon"]


def csv(rows=(HEADER, *ROWS), separator=";", ending="\r\n"):
    return "".join(separator.join(row) + ending for row in rows)


def xlsx(*sheets):
    workbook, output = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = workbook.create_sheet()
        for row in rows:
            sheet.append(row)
    workbook.save(output)
    return output.getvalue()


def xls(rows):
    workbook, output = xlwt.Workbook(), io.BytesIO()
    sheet = workbook.add_sheet("Arkusz1")
    for row, cells in enumerate(rows):
        for column, value in enumerate(cells):
            sheet.write(row, column, value)
    workbook.save(output)
    return output.getvalue()


def ods(rows):
    document, sheet, output = opendocument.OpenDocumentSpreadsheet(), table.Table(name="A"), io.BytesIO()
    for cells in rows:
        sheet.addElement(row := table.TableRow())
        for value in cells:
            row.addElement(cell := table.TableCell(valuetype="string"))
            cell.addElement(text.P(text=value))
    document.spreadsheet.addElement(sheet)
    document.write(output)
    return output.getvalue()


def old_phone_card(phone, first, last):
    name = quopri.encodestring(f"{last};{first};;;".encode()).decode().replace("=C5", "=\r\n=C5")
    numbers = f"TEL;HOME:221234567\r\nTEL;CELL:{phone}"
    return f"BEGIN:VCARD\r\nN;CHARSET=UTF-8;ENCODING=QUOTED-PRINTABLE:{name}\r\n{numbers}\r\nEND:VCARD\r\n"


NUMERIC = [HEADER, *([first, last, float(phone)] for first, last, phone in ROWS)]
FILES = {
    **{name: csv().encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    **{name: csv().encode(name) for name in ("cp1250", "iso-8859-2", "cp852", "mac-latin2")},
    "commas": csv(separator=",", ending="\n"),
    "tabs": csv(separator="\t"),
    "old mac": csv(ending="\r"),
    "sep line": "sep=;\r\n" + csv(),
    "title": "Klienci, stan na 15.03.2026;;\r\n;;\r\n" + csv(),
    "title with a number": "Biuro;601 000 000\r\n" + csv(),
    "title, no header": "Moi klienci\r\n" + csv(ROWS),
    "no header": csv(ROWS),
    "no header, surname first": csv([[phone, last, first] for first, last, phone in ROWS]),
    "english": csv([["First Name", "last_name", "Mobile phone"], *ROWS]),
    "quotes and spaces": csv([[f' "{cell}"' for cell in row] for row in (HEADER, *ROWS)]),
    "an unclosed quote": csv().replace("Łukasz", '"Łukasz'),
    "blank rows": csv(ending="\r\n;;\r\n\r\n"),
    "float cells": csv([HEADER, *([first, last, phone + ".0"] for first, last, phone in ROWS)]),
    "whole names": csv([["Lp.", "Imię i nazwisko", "Nr tel."], *(["1", f"{a} {b}", c] for a, b, c in ROWS)]),
    "a line of words": "".join(f"{first} {last} +48 {phone}\n" for first, last, phone in ROWS),
    "marks apart": csv().replace("ó", "o\u0301"),
    "xlsx": xlsx([["Instrukcja"]], [["Tytuł"], [], *NUMERIC]),
    "xls": xls(NUMERIC),
    "ods": ods([HEADER, *ROWS]),
    "vcard 2.1": "".join(old_phone_card(*each) for each in PEOPLE),
    "vcard 4.0": "".join(f"BEGIN:VCARD\nFN:{a}\n  {b}\nitem1.TEL;VALUE=uri:tel:{c}\nEND:VCARD\n" for c, a, b in PEOPLE),
}


@pytest.mark.parametrize("name", FILES)
def test_every_form_gives_the_same_contacts(shop, name):
    result = shop.load(FILES[name], group="Klienci")
    assert (result["status"], result["created"], result["rejected"]) == ("done", 3, [])
    assert shop.contacts("phone", "first_name", "last_name", group="klienci") == PEOPLE
    assert not Field.unscoped.exists()


@pytest.mark.parametrize(
    "content",
    [
        "500600700\n600100200\n790100200",
        "500 600 700, 600100200,0048790100200",
        "Numery\n500600700\n600100200\n790100200",
    ],
)
def test_a_bare_list_of_numbers(shop, content):
    assert shop.load(content)["rejected"] == []
    assert shop.contacts() == [person[:1] for person in PEOPLE]


def test_polish_letters_that_first_appear_far_into_a_file(shop):
    shop.load(("Telefon;Imie\n" + "500000000;Jan\n" * 30_000 + "600100200;Michał\n").encode("cp1250"))
    assert ("Michał",) in shop.contacts("first_name")


def test_the_mobile_column_is_taken_among_other_digits(shop):
    shop.load("REGON;Telefon;Komórka;Kod\n512345678;221234567;500600700;00950\n")
    assert shop.contacts("phone", "regon", "telefon", "kod") == [("+48500600700", "512345678", "221234567", "00950")]


def test_bad_rows_are_refused_with_their_row_and_cause(shop):
    content = (
        "Tytuł\n\nImię;Telefon\nŻaneta;4.86E+10\nBożena;\nŁucja;500600700\n\nŚwięty;7155\n".encode()
        + b"E\xffwa;600100200"
    )
    result = shop.load(content)
    assert [(each["row"], each["code"]) for each in result["rejected"]] == [
        (4, "scientific_notation"),
        (5, "missing_number"),
        (8, "short_number"),
        (9, "unreadable_characters"),
    ]
    download = shop.api.get(f"/contact-imports/{result['id']}/rejected").getvalue().decode("utf-8-sig")
    assert download.splitlines()[1] == "Żaneta;'4.86E+10;4;A spreadsheet rounded this number, and its digits are lost."
    assert shop.load(download.replace("'4.86E+10", "790100200"))["created"] == 1
    assert not Field.unscoped.exists()


def test_a_first_row_with_a_bad_number_is_not_taken_for_a_header(shop):
    assert shop.load("Jan;Kowalski;50060\nEwa;Nowak;600100200")["rejected"] == [{"row": 1, "code": "short_number"}]


def test_a_bad_value_costs_only_itself_and_is_reported(shop):
    result = shop.load("Telefon;E-mail;Urodziny\n500600700;jan@;1 maja 1990\n600100200;brak;31.02.1990")
    assert result["warnings"] == [{"row": 2, "code": "invalid_email"}, {"row": 3, "code": "invalid_value"}]
    assert shop.contacts("phone", "email", "birthday") == [
        ("+48500600700", "", "1990-05-01"),
        ("+48600100200", "", None),
    ]


@pytest.mark.parametrize(
    "typed",
    [
        *("15.03.1990", "15-3-90", "15/03/1990", "1990-03-15", "1990.3.15", "19900315", "15 marca 1990 r."),
        *("15 III 1990", "March 15th, 1990", "15-Mar-90", "1990-03-15 00:00:00", "1990-03-15T10:00:00Z", "32947"),
    ],
)
def test_dates_are_read_as_people_type_them(typed):
    assert values.read_date(typed) == "1990-03-15"


def test_american_dates_are_told_by_the_whole_column_and_date_cells_are_dates(shop):
    shop.load("Phone,DOB\n500600700,3/4/1990\n600100200,12/25/1985")
    shop.load(xlsx([["Telefon", "Data urodzenia"], [790100200, datetime.date(2000, 2, 29)]]))
    assert shop.contacts("birthday") == [("1985-12-25",), ("1990-03-04",), ("2000-02-29",)]


@pytest.mark.parametrize(
    ("content", "code", "why"),
    [
        (b"", "file_empty", "empty"),
        ("Imię;Miasto\nJan;Radom", "no_phone_column", "No column"),
        ("Imię;Telefon\n", "no_contacts", "no rows below"),
        ("Miasto;Telefon\nRadom;4,86E+10\nŁódź;4,85E+10", "no_contacts", "spreadsheet rounded"),
        (b"%PDF-1.7 500600700", "file_unreadable", "not a table"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "file_unreadable", "not a table"),
        (FILES["xlsx"][:2000], "file_unreadable", "damaged"),
        (FILES["xls"][:700], "file_unreadable", "damaged"),
    ],
    ids=range(8),
)
def test_an_import_that_finds_nobody_fails_says_why_and_leaves_nothing(shop, content, code, why):
    result = shop.load(content, group="Nowa")
    assert (result["status"], result["error_code"]) == ("failed", code)
    assert why in result["error"]
    assert not any(model.unscoped.exists() for model in (Contact, Group, Field))


def test_the_row_limit_is_exact(shop, monkeypatch):
    monkeypatch.setattr(uploads, "MAX_ROWS", 3)
    assert shop.load("Tytuł\n\n" + csv())["created"] == 3
    assert shop.load(csv() + "Ewa;Nowak;601100200")["code"] == "too_many_rows"


def test_a_workbook_that_is_huge_once_unpacked_or_laid_out_is_refused(shop):
    bomb = io.BytesIO(FILES["xlsx"])
    with zipfile.ZipFile(bomb, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/filler.xml", bytes(201 * 2**20))
    workbook, sparse = openpyxl.Workbook(), io.BytesIO()
    workbook.active["A1"], workbook.active["XFD1048576"] = "500600700", "x"
    workbook.save(sparse)
    assert [shop.load(each.getvalue())["code"] for each in (bomb, sparse)] == ["file_too_large"] * 2


def test_a_huge_upload_is_refused_unread(shop):
    response = shop.api.client.post("/api/v1/contact-imports", CONTENT_LENGTH=str(300 * 2**20))
    assert (response.status_code, response.json()["code"]) == (413, "file_too_large")
