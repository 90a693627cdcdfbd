import io

import openpyxl
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from messaging.contacts.imports import merging, running
from messaging.contacts.imports.models import Import
from messaging.contacts.models import Contact
from tests.cast import PHONE


@pytest.mark.parametrize("chunk", [1, 100])
def test_duplicates_merge_and_a_blank_erases_nothing(shop, monkeypatch, chunk):
    monkeypatch.setattr(running, "CHUNK_ROWS", chunk)
    shop.load("Telefon;Imię;Miasto\n500600700;Jan;Radom")
    result = shop.load("Telefon;Imię;Nazwisko;Miasto\n+48500600700;;Nowak;\n600100200;Ewa;;\n600 100 200;;Lis;Łódź")
    assert (result["created"], result["updated"], result["duplicates"]) == (1, 1, 1)
    assert shop.contacts("first_name", "last_name", "miasto") == [("Ewa", "Lis", "Łódź"), ("Jan", "Nowak", "Radom")]


def test_no_import_clears_an_opt_out(shop):
    shop.api.post("/opt-outs", phone="500 600 700")
    shop.load("Telefon;Wypisany\n500600700;nie\n600100200;tak\n790100200;", group="G")
    assert shop.contacts("phone", "opted_out") == [(PHONE, True), ("+48600100200", True), ("+48790100200", False)]
    assert shop.api.post("/sends", groups=["G"], text="Hi").json()["accepted"] == 1


def test_consent_is_recorded_and_a_later_import_keeps_it(shop):
    shop.load("Telefon;Źródło zgody;Data zgody\n500600700;Targi;15.03.2025 14:30\n600100200;;", consent_source="Sklep")
    shop.load("500600700\n600100200", consent_source="Inne")
    (_, at, source), (_, default_at, default) = shop.contacts("phone", "consent_at", "consent_source")
    assert (source, at, default) == ("Targi", "2025-03-15T14:30:00+01:00", "Sklep")
    assert default_at > at


def test_an_import_that_crashes_changes_nothing_and_is_run_again(shop, monkeypatch):
    with monkeypatch.context() as broken, pytest.raises(ZeroDivisionError):
        broken.setattr(merging.Merger, "finish", lambda self: 1 / 0)
        shop.load("500600700", group="G")
    assert not Contact.unscoped.exists()
    job = Import.unscoped.get()
    for _ in range(2):
        running.run(job.id)
    assert shop.api.get(f"/contact-imports/{job.id}").json()["created"] == 1
    assert not job.folder.exists()


def test_the_preview_lets_the_guesses_be_corrected(shop):
    upload = SimpleUploadedFile("x.csv", "Ab;Cd;Ef\nŚąż;500600700;7\n".encode("iso-8859-2"))
    url = shop.browser.post("/imports/", {"file": upload}).url
    form = {"encoding": "cp1250", "separator": ";", "header_row": 1, "group_name": "G"}
    form |= {"column_0": "last_name", "column_1": "phone", "column_2": "new:number"}
    assert "¦±ż" in shop.browser.post(url, form).text
    form["encoding"] = "iso-8859-2"
    assert "Śąż" in shop.browser.post(url, form).text
    assert "No column with phone" in shop.browser.post(url, form | {"column_1": ""}).text
    assert not Contact.unscoped.exists()
    shop.browser.post(url, form)
    running.run(Import.unscoped.get().id)
    assert shop.contacts("last_name", "ef", group="G") == [("Śąż", 7)]


AWKWARD = {
    "phone": PHONE,
    "first_name": "=1+1",
    "last_name": 'O\'Brien; "Żuk"',
    "email": "a@example.com",
    "consent_source": "@targi",
    "consent_at": "2025-03-15T14:30:05+01:00",
    "fields": {"kod": "00950", "uwagi": "'-5\ndrugi wiersz", "punkty": -12.5, "od": "1990-03-15", "vip": False},
}


def add_fields(who):
    for label, type in {"Kod": "text", "Uwagi": "text", "Punkty": "number", "Od": "date", "VIP": "boolean"}.items():
        who.api.post("/contact-fields", label=label, type=type)


@pytest.mark.parametrize("language", ["pl", "en"])
@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_an_export_imports_again_unchanged(shop, company, kind, language):
    add_fields(shop), add_fields(other := company())
    shop.api.post("/contacts", **AWKWARD)
    shop.api.post("/opt-outs", phone=PHONE)
    exported = shop.api.client.get(f"/api/v1/contacts/export?format={kind}", headers={"Accept-Language": language})
    assert other.load(exported.getvalue())["warnings"] == []
    (contact,) = other.api.get("/contacts").json()["results"]
    assert {name: contact[name] for name in AWKWARD} == AWKWARD
    assert contact["opted_out"]


def test_in_a_spreadsheet_numbers_stay_whole_and_formulas_stay_text(shop):
    add_fields(shop)
    shop.api.post("/contacts", **AWKWARD)
    text = shop.browser.get("/contacts/export/?format=csv").getvalue()
    assert text.startswith("\ufeffPhone;".encode())
    assert b"\r\n'+48500600700;'=1+1;" in text
    assert b";'00950;" in text
    sheet = openpyxl.load_workbook(io.BytesIO(shop.browser.get("/contacts/export/?format=xlsx").getvalue())).active
    assert [(cell.value, cell.data_type) for cell in sheet[2][:2]] == [(PHONE, "s"), ("=1+1", "s")]
