from messaging.contacts.fields import add_field, fields_of


def test_a_new_field_cannot_take_the_name_of_a_built_in_one(shop):
    for label in ("Imię", "TELEFON", "Last name"):
        page = shop.browser.post("/contacts/fields/", {"label": label, "type": "text"})
        assert "Every contact has this field already" in page.text
    assert fields_of(shop.customer) == {}


def test_a_field_that_has_such_a_name_can_still_be_edited(shop):
    field = add_field(shop.customer, "Telefon", "text")
    shop.browser.post(f"/contacts/fields/{field.id}/", {"label": "Telefon", "type": "number"})
    assert fields_of(shop.customer)["telefon"].type == "number"
