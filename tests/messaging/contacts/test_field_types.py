import pytest

from messaging.contacts.imports.layout import SAMPLE_ROWS, guess_layout
from messaging.contacts.models import Field
from tests.browsing import form_with, open_form
from tests.plain import phones


def load(shop, heading, values):
    shop.load(f"Telefon;{heading}\n" + "\n".join(map(";".join, zip(phones(len(values)), values, strict=True))))
    return Field.unscoped.get(label=heading)


def found(shop, field, **query):
    page = shop.browser.get("/contacts/", {"field": field.key} | query).context["page"]
    return [contact.fields[field.key] for contact in page.items]


@pytest.mark.parametrize(
    ("heading", "cells", "expected"),
    [
        ("Punkty", ["6", "100", "-3", "−4", "0", "brak"], "number"),
        ("Kwota", ["12,5", "1 200", "149.99"], "number"),
        ("Kwota", ["12,50", "3"], "text"),
        ("Kwota", ["1,234", "3"], "text"),
        ("Kupon", ["007", "12"], "text"),
        ("Punkty", ["6", "7", "8", "9", "dużo"], "text"),
        ("Kod pocztowy", ["30001", "80100"], "text"),
        ("Miejsce", ["30-001", "80-100"], "text"),
        ("Nr klienta", ["1", "2"], "text"),
        ("Ewidencja", ["90031512345"], "text"),
        ("Wizyta", ["15.03.2027", "2027-04-01"], "date"),
    ],
)
def test_a_column_is_of_numbers_only_if_nothing_would_be_spoilt(heading, cells, expected):
    rows = [["Telefon", heading], *([phone, cell] for phone, cell in zip(phones(9), cells, strict=False))]
    assert guess_layout(list(enumerate(rows, 1)), {}).targets == ["phone", f"new:{expected}"]


def test_a_code_far_down_the_file_keeps_its_column_text(shop):
    assert load(shop, "Kupon", ["12"] * SAMPLE_ROWS + ["007"]).type == "text"


def test_numbers_are_compared_as_numbers_also_in_a_text_field(shop):
    points = load(shop, "Punkty", ["6", "9", "50", "100", "50,5"])
    assert found(shop, points, operator="above", value="50") == [100, 50.5]
    assert found(shop, points, search="50,5") == found(shop, points, operator="contains", value="0,5") == [50.5]
    amounts = load(shop, "Kwota", ["9,00", "100,00", "1 200,50", "dużo"])
    assert found(shop, amounts, operator="above", value="50") == ["100,00", "1 200,50"]
    assert found(shop, amounts, operator="below", value="50") == ["9,00"]


def test_a_date_is_found_as_it_is_shown(shop):
    visits = load(shop, "Wizyta", ["05.03.1990", "01.05.2003", "03.05.1990"])
    for typed in ("05.03.1990", "5.3.1990", "05.03", "03.1990", "1990-03-05"):
        assert found(shop, visits, search=typed) == ["1990-03-05"]
        assert found(shop, visits, operator="contains", value=typed) == ["1990-03-05"]


def test_a_new_type_lists_the_values_that_do_not_fit_and_loses_none(shop):
    field = load(shop, "Punkty", ["6", "12,50", "007", "dużo"])
    before = shop.contacts("phone", "punkty")
    page = open_form(shop.browser, f"/contacts/fields/{field.id}/", "type").send(type="number", label="Saldo")
    assert [misfit.value for misfit in page.context["misfits"].first] == ["007", "dużo"]
    assert shop.contacts("phone", "punkty") == before
    assert shop.listed("/contact-fields", "label", "type") == [("Punkty", "text")]
    assert "now in the field “Saldo 2”" in form_with(page, "type").send(set_aside="on", follow=True).text
    values = [values for _phone, *values in shop.contacts("phone", "punkty", "punkty_2")]
    assert values == [[6, None], [12.5, None], [None, "007"], [None, "dużo"]]
    path = f"/contacts/fields/{field.id}/"
    assert shop.browser.post(path, {"label": "Saldo", "type": "date"}).context["misfits"].count == 2
    assert "this name already" in shop.browser.post(path, {"label": "saldo 2", "type": "text"}).text
    shop.browser.post(path, {"label": "Saldo", "type": "text"})
    assert [value for _phone, value in shop.contacts("phone", "punkty")] == ["6", "12,5", None, None]


def test_a_type_that_would_break_a_saved_filter_is_refused(shop):
    field = load(shop, "Kupon", ["007"])
    conditions = [{"field": "kupon", "operator": "equals", "value": "VIP"}]
    shop.api.post("/groups", name="Wybrani", filter={"conditions": conditions})
    page = shop.browser.post(f"/contacts/fields/{field.id}/", {"label": "Kupon", "type": "number", "set_aside": "on"})
    assert "Change the filter of the group “Wybrani” first" in page.text
    assert Field.unscoped.get().type == "text"
