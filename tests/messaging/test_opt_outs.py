import re

import pytest

from messaging.carriers.base import Inbound
from messaging.optouts.models import OperatorOptOut, OptOut
from messaging.optouts.rules import asks_to_stop
from messaging.senders.models import PoolNumber
from messaging.text import gsm
from tests.cast import PHONE, Courier, assert_books_add_up
from tests.plain import phones


def test_a_customer_s_list_binds_only_them_and_the_operator_s_binds_all(shop, company):
    first, second, _ = listed = phones(3)
    for _ in range(2):
        assert shop.api.post("/opt-outs", phone=first).status_code == 201
    OperatorOptOut.objects.create(phone=second)
    answers = [who.api.post("/sends", to=listed, text="Hi").json()["rejected"] for who in (shop, company())]
    assert answers == [[{"to": each, "code": "opted_out"} for each in barred] for barred in ([first, second], [second])]


def test_the_list_is_checked_again_as_a_message_leaves(shop):
    send = shop.send(phones(3))
    shop.api.post("/opt-outs", phone=phones(3)[0])
    OperatorOptOut.objects.create(phone=phones(3)[1])
    assert [message.phone for message in Courier().deliver_all()] == phones(3)[2:]
    assert (send.messages.filter(reason="opted_out").count(), shop.money()) == (2, ("99.84", "0.00"))
    assert_books_add_up()


def test_the_link_opts_out_its_own_recipient_and_only_on_confirmation(company, client):
    who = company("abonament-500")
    quoted = who.api.post("/sends/quote", to=phones(2), text="Rezygnacja: {{unsubscribe}}").json()
    who.send(phones(2), "Rezygnacja: {{unsubscribe}}")
    texts = [gsm.decode(message.parts.payloads[0]) for message in Courier().deliver_all()]
    assert len(set(texts)) == 2
    assert len(texts[1]) == len(quoted["samples"][0]["text"])
    path = re.search(r"/u/\w+", texts[1])[0]
    assert "001" in client.get(path).text
    assert not OptOut.unscoped.exists()
    assert client.post(path[:-1] + "ab"[path.endswith("a")]).status_code == 404
    client.post(path)
    assert OptOut.unscoped.values_list("customer", "phone", "source").get() == (who.customer.id, phones(2)[1], "link")


@pytest.mark.parametrize(
    ("reply", "expected"),
    [
        ("Stop, dziękuję", True),
        (" STOP", True),
        ("Proszę wypisać", True),
        ("Przystanek Stop 5", False),
        ("Stopa mnie boli", False),
    ],
)
def test_which_replies_are_opt_outs(reply, expected):
    assert asks_to_stop(reply) == expected


def test_stop_opts_out_from_the_customer_who_wrote(shop, company):
    pool, courier = PoolNumber.objects.create(number="+48100000001").number, Courier()
    company().send(["600100200"])
    shop.send()
    courier.deliver_all()
    courier.record(inbound=[Inbound(PHONE, pool, 8, "Stop, dziękuję".encode("utf-16-be"), None)])
    assert OptOut.unscoped.values_list("customer", "phone").get() == (shop.customer.id, PHONE)


def test_the_mark_names_its_channel_and_survives_an_export_and_import(company):
    shop, other = company(), company()
    by_phone = shop.api.post("/contacts", phone="500600700", email="a@example.com").json()["id"]
    by_email = shop.api.post("/contacts", phone="600100200", email="Ewa1@example.com").json()["id"]
    shop.browser.post("/opt-outs/", {"numbers": "500600700, ewa1@example.com"})
    page = shop.browser.get("/contacts/").text
    assert page.count(">Opted out of SMS, MMS and calls<") == page.count(">Opted out of email<") == 1
    assert "The email address still gets your emails." in shop.browser.get(f"/contacts/{by_phone}/").text
    assert "The number still gets SMS" in shop.browser.get(f"/contacts/{by_email}/").text
    for language in ("en", "pl"):
        shop.browser.cookies["django_language"] = language
        other.load(shop.browser.get("/contacts/export/").getvalue())
        assert other.contacts("opted_out", "email_opted_out") == [(False, True), (True, False)]
        assert other.listed("/contact-fields", "key") == []


def test_the_export_follows_the_search(shop):
    shop.browser.post("/opt-outs/", {"numbers": "500600700, 600100200, ewa1@example.com"})
    for search, expected in (("6007", "+48500600700"), ("Ewa1", "ewa1@example.com")):
        assert [entry.phone for entry in shop.browser.get("/opt-outs/", {"search": search}).context["page"].items] == [
            expected
        ]
        _headings, row = shop.browser.get("/opt-outs/export/", {"search": search}).getvalue().decode().splitlines()
        assert expected in row
