import pytest

from messaging.contacts.models import Contact, Group
from messaging.optouts.models import OptOut
from tests.browsing import open_form
from tests.cast import PHONE
from tests.plain import phones


@pytest.fixture
def people(shop):
    shop.api.post("/contact-fields", label="Punkty", type="number")
    shop.load(
        "Telefon;Imię;Nazwisko;Miasto;Punkty;Urodziny;VIP\n"
        "500600700;Łukasz;Żak;Łódź;9;15.03.1990;tak\n"
        "600100200;Ewa;Ćwik;Kraków;100;01.01.2001;nie\n"
        "790100200;Jan;Nowak;;;;\n",
        group="Klienci",
    )
    return shop


def shown(who, **query):
    return [contact.last_name for contact in who.browser.get("/contacts/", query).context["page"].items]


def test_names_are_in_polish_order_and_the_nameless_come_last(shop):
    order = ["Cyran", "Ćma", "Lis", "Lyra", "łan", "Łoś", "Mak", "Mąka", "Sosna", "Śliwa", "Zuch", "Źrebak", "Żak", ""]
    shop.load(
        "Telefon;Nazwisko\n"
        + "\n".join(f"{phone};{name}" for phone, name in zip(phones(14), reversed(order), strict=True))
    )
    assert shown(shop) == order


def test_pages_follow_each_other_in_both_directions(shop):
    shop.load("\n".join(phones(120)))
    first = shop.browser.get("/contacts/").context["page"]
    second = shop.browser.get("/contacts/", {"after": first.next}).context["page"]
    third = shop.browser.get("/contacts/", {"after": second.next}).context["page"]
    assert [each.phone for page in (first, second, third) for each in page.items] == phones(120)
    assert shop.browser.get("/contacts/", {"before": third.previous}).context["page"] == second


@pytest.mark.parametrize("search", ["lukasz", "ŻAK łuk", "zak", "lodz", "500 600 700", "600 70", "+48 500-600"])
def test_search_ignores_marks_case_and_spacing(people, search):
    assert shown(people, search=search) == ["Żak"]


@pytest.mark.parametrize("search", ["%", "_", "\\", "'", "\0"])
def test_search_takes_wildcards_as_text(people, search):
    assert shown(people, search=search) == []


@pytest.mark.parametrize(
    ("field", "operator", "value", "expected"),
    [
        ("miasto", "equals", "LODZ", ["Żak"]),
        ("miasto", "differs", "Łódź", ["Ćwik", "Nowak"]),
        ("miasto", "contains", "rako", ["Ćwik"]),
        ("miasto", "empty", "", ["Nowak"]),
        ("punkty", "above", "10", ["Ćwik"]),
        ("punkty", "below", "10", ["Żak"]),
        ("punkty", "differs", "9", ["Ćwik", "Nowak"]),
        ("birthday", "above", "1 stycznia 2000", ["Ćwik"]),
        ("birthday", "filled", "", ["Ćwik", "Żak"]),
        ("vip", "equals", "nie", ["Ćwik"]),
        ("network", "equals", "Play", ["Nowak"]),
    ],
)
def test_conditions(people, field, operator, value, expected):
    assert shown(people, field=field, operator=operator, value=value) == expected


def test_a_saved_filter_follows_the_contacts_and_guards_what_it_uses(people):
    group = Group.unscoped.get()
    people.browser.post(f"/groups/?group={group.id}&field=punkty&operator=above&value=50", {"name": "Najlepsi"})
    assert people.contacts("last_name", group="Najlepsi") == [("Ćwik",)]
    people.api.patch(f"/contacts/{Contact.unscoped.get(phone=PHONE).id}", fields={"punkty": "1 000,5"})
    assert people.api.post("/sends/quote", groups=["najlepsi"], text="Hi").json()["accepted"] == 2
    field = people.api.get("/contact-fields").json()["results"][-1]
    assert people.api.delete(f"/contact-fields/{field['id']}").json()["code"] == "field_in_use"
    assert people.api.delete(f"/groups/{group.id}").json()["code"] == "group_in_use"
    assert people.load("601100200", group="Najlepsi")["error_code"] == "group_is_filter"


def test_a_deleted_field_leaves_no_values_behind(people):
    field = next(each for each in people.api.get("/contact-fields").json()["results"] if each["key"] == "miasto")
    assert people.api.delete(f"/contact-fields/{field['id']}").status_code == 204
    assert (shown(people, search="lodz"), people.contacts("punkty", search="zak")) == ([], [(9,)])


def test_a_contact_is_added_changed_and_deleted_through_the_api(shop):
    added = shop.api.post("/contacts", phone="500 600 700", groups=["A", "B"], consent_source="Formularz").json()
    assert (added["phone"], sorted(added["groups"]), bool(added["consent_at"])) == (PHONE, ["A", "B"], True)
    again = shop.api.post("/contacts", phone=PHONE, groups=["C"])
    assert (again.status_code, again.json()["id"], Group.unscoped.count()) == (409, added["id"], 2)
    changed = shop.api.patch(f"/contacts/{added['id']}", first_name="Jan", groups=["B"]).json()
    assert (changed["first_name"], changed["groups"], changed["consent_at"]) == ("Jan", ["B"], added["consent_at"])
    assert shop.api.delete(f"/contacts/{added['id']}").status_code == 204
    assert [each["size"] for each in shop.api.get("/groups").json()["results"]] == [0, 0]


@pytest.mark.parametrize(
    ("body", "code"),
    [
        ({"phone": "112"}, "short_number"),
        ({"fields": {"punkty": "dużo"}}, "invalid_field_value"),
        ({"fields": {"punkty": [1]}}, "invalid_field_value"),
        ({"fields": {"nope": 1}}, "unknown_field"),
        ({"consent_at": "2025-01-01T00:00:00Z"}, "consent_source_missing"),
    ],
)
def test_a_bad_contact_is_refused(people, body, code):
    assert people.api.post("/contacts", **{"phone": "601100200"} | body).json()["code"] == code


def test_the_contact_page_edits_and_shows_the_history(people):
    contact = Contact.unscoped.get(phone=PHONE)
    people.send(text="Stara wiadomosc")
    page = people.browser.get(f"/contacts/{contact.id}/")
    assert "Stara wiadomosc" in page.text
    form = {name: value for name, value in page.context["form"].initial.items() if value}
    assert people.browser.post(f"/contacts/{contact.id}/", form | {"field_miasto": ""}).status_code == 302
    assert Contact.unscoped.get(phone=PHONE).fields == {"punkty": 9, "birthday": "1990-03-15", "vip": True}


def test_bulk_actions_apply_to_the_ticked_or_to_all_that_match(people):
    target = people.api.post("/groups", name="Nowa").json()["id"]
    ticked = list(Contact.unscoped.exclude(phone=PHONE).values_list("id", flat=True))
    people.browser.post("/contacts/bulk/", {"action": "add_to_group", "target": target, "ids": ticked})
    assert people.contacts("last_name", group="Nowa") == [("Nowak",), ("Ćwik",)]
    people.browser.post("/contacts/bulk/?search=ewa", {"action": "opt_out", "everyone": "on"})
    assert people.api.post("/contacts/bulk", action="remove_from_group", group="Klienci", ids=ticked).json() == {
        "changed": 2
    }
    people.browser.post(f"/contacts/bulk/?group={target}", {"action": "delete", "everyone": "on"})
    assert (people.contacts(), OptOut.unscoped.get().phone) == ([(PHONE,)], "+48600100200")
    people.browser.post("/contacts/bulk/?group=999999", {"action": "delete", "everyone": "on"})
    assert people.contacts() == [(PHONE,)]


def test_an_old_form_does_not_put_a_contact_back_into_a_group(people):
    contact = Contact.unscoped.get(phone=PHONE)
    form = open_form(people.browser, f"/contacts/{contact.id}/", "first_name")
    people.api.patch(f"/contacts/{contact.id}", groups=[], fields={"punkty": 10})
    form.send(first_name="Marek")
    saved = people.api.get(f"/contacts/{contact.id}").json()
    assert (saved["first_name"], saved["groups"], saved["fields"]["punkty"]) == ("Marek", [], 10)


def test_a_far_off_time_of_consent_is_refused(shop):
    for year, cause in (("0001", "too long ago"), ("0026", "too long ago"), ("9999", "has not come yet")):
        typed = {"phone": PHONE, "consent_source": "Sklep", "consent_at": f"{year}-01-01T00:00"}
        assert cause in shop.browser.post("/contacts/new/", typed).text
