import re
import uuid

import pytest
from django.urls import reverse

from accounts.webhooks.models import Delivery
from billing.offers.products import Product
from messaging.carriers.models import Link
from messaging.inbox.models import ServiceNumber
from messaging.preferences.models import Preferences
from messaging.senders.models import PoolNumber
from tests.browsing import forms_on
from tests.cast import PHONE, Courier, assert_books_add_up, mails, react_to_inbound
from tests.peers.scripted import DELIVER, deliver_body
from tests.plain import eventually

POOL, SHARED, OWN = ["+48100000001", "+48100000002"], "+48100000010", "+48100000011"


@pytest.fixture
def courier(presets):
    for number in POOL:
        PoolNumber.objects.create(number=number)
    ServiceNumber.objects.create(number=SHARED, kind="shared")
    ServiceNumber.objects.create(number=OWN, kind="own", activation=Product.objects.get(slug="number-bronze"))
    ServiceNumber.objects.create(number="7200", kind="premium", premium_price=2)
    return Courier(Link.objects.create(name="Plus", is_enabled=False))


def write(who, courier):
    who.send()
    return courier.deliver_all()[0].source


def test_two_customers_conversations_with_one_phone_do_not_collide(company, courier):
    first, second, third = company(), company(), company()
    numbers = [write(who, courier) for who in (first, second, first)]
    assert numbers[0] == numbers[2] != numbers[1]
    courier.hear(PHONE, numbers[0], "a")
    courier.hear(PHONE, numbers[1], "b")
    courier.hear("+48500600701", numbers[0], "a stranger")
    assert write(third, courier) == numbers[1]  # The pool is used up, and this one has been quiet longest.
    courier.hear(PHONE, numbers[1], "c")
    assert [who.listed("/inbox", "text") for who in (first, second, third)] == [[("a",)], [("b",)], [("c",)]]


def test_a_conversation_is_counted_read_and_answered_from_the_same_number(shop, courier):
    number = write(shop, courier)
    courier.hear(PHONE, number, "<b>Kiedy?</b>")
    courier.hear(PHONE, number, "Halo")
    ((id, unread),) = shop.listed("/conversations", "id", "unread")
    assert unread == 2
    page = shop.browser.post(f"/inbox/{id}/", {"text": "Jutro", "key": uuid.uuid4()}, follow=True).text
    assert re.search("Hello.*&lt;b&gt;Kiedy.*Jutro", page, re.DOTALL)
    assert shop.listed("/conversations", "unread") == [(0,)]
    assert [(each.source, each.text) for each in courier.deliver_all()] == [(number, "Jutro")]


def test_an_answer_outside_the_sending_hours_says_when_it_leaves(shop, courier, clock):
    clock("2027-03-01 22:00")
    courier.hear(PHONE, write(shop, courier), "Halo")
    ((id,),) = shop.listed("/conversations", "id")
    shop.browser.post("/settings/", {"add_country_code": "on", "hours_from": "08:00", "hours_until": "20:00"})
    assert not Preferences.unscoped.exists()  # Those are the defaults.
    shop.browser.post("/settings/", {"limit_hours": "on", "hours_from": "08:00", "hours_until": "20:00"})
    page = shop.browser.post(f"/inbox/{id}/", {"text": "Jutro", "key": uuid.uuid4()}, follow=True).text
    assert "when your sending hours begin" in page


def test_a_forwarded_email_links_to_the_inbox_only_for_those_who_may_read_it(shop, courier):
    addresses = [shop.colleague("viewer").user.email, shop.colleague("accountant").user.email, "biuro@example.com"]
    for address in addresses:
        shop.api.post("/inbound-rules", action="email", target=address)
    courier.hear(PHONE, write(shop, courier), "Halo")
    assert ["/inbox/" in mails(address)[-1].get_content() for address in addresses] == [True, False, False]


def test_keywords_and_own_numbers_are_exclusive_and_billed(company, courier, clock):
    clock("2027-03-01 10:00")
    club, other = company("abonament-500"), company()
    assert club.api.post("/rentals", number=SHARED, keyword="Żuk").status_code == 201
    own = club.api.post("/rentals", number=OWN).json()
    refused = [
        other.api.post("/rentals", number=number, keyword=word).json()["code"]
        for number, word in ((SHARED, "zuk"), (SHARED, "stop"), (OWN, ""))
    ]
    assert refused == ["keyword_taken", "invalid_keyword", "number_not_free"]
    for number, text in ((SHARED, " żuk, tak"), (SHARED, "żuki"), (OWN, "Cokolwiek"), (SHARED, "ZUK STOP")):
        courier.hear(PHONE, number, text)
    assert club.listed("/inbox", "text") == [(" żuk, tak",), ("Cokolwiek",), ("ZUK STOP",)]
    assert (club.listed("/opt-outs", "phone"), other.listed("/opt-outs", "phone")) == ([(PHONE,)], [])
    assert {"4.07", "140.00", "500.00"} <= {line["net"] for line in club.api.get("/invoices/upcoming").json()["lines"]}
    club.api.delete(f"/rentals/{own['id']}")
    courier.hear(PHONE, OWN, "Za późno")
    assert len(club.listed("/inbox", "text")) == 3


def test_forwarding_and_an_autoresponder_that_cannot_loop(shop, courier):
    number = write(shop, courier)
    for action, target in (
        ("reply", "Dziekujemy"),
        ("phone", "600 100 200"),
        ("email", "biuro@example.com"),
        ("url", "https://shop.invalid/in"),
    ):
        assert shop.api.post("/inbound-rules", action=action, target=target).status_code == 201
    courier.hear(PHONE, number, "Żółć 😀")
    courier.hear(PHONE, number, "Automat")
    assert [(each.phone, each.text) for each in courier.deliver_all()] == [
        (PHONE, "Dziekujemy"),
        ("+48600100200", f"{PHONE}: Zolc ?"),
        ("+48600100200", f"{PHONE}: Automat"),
    ]
    assert "Żółć 😀" in mails("biuro@example.com")[0].get_content()
    assert [each.events[0]["data"]["text"] for each in Delivery.unscoped.order_by("id")] == ["Żółć 😀", "Automat"]
    shop.api.post("/rentals", number=SHARED, keyword="KLUB")
    courier.hear(POOL[0], SHARED, "KLUB from our own number")
    assert courier.deliver_all() == []


def test_a_premium_sms_earns_its_commission_once(shop, courier):
    shop.api.post("/rentals", number="7200", keyword="GLOS")
    courier.hear(PHONE, "7200", "GŁOS 1")
    courier.hear(PHONE, "7200", "glos 2")
    react_to_inbound()
    shop.browser.post("/simulator/", {"source": PHONE, "destination": "7200", "text": "GLOS unpaid"})
    react_to_inbound()
    assert len(shop.listed("/inbox", "id")) == 3
    assert shop.listed("/premium-commissions", "keyword", "messages", "net") == [("GLOS", 2, "1.88")]
    assert shop.balance("money") == ("101.88",)
    assert_books_add_up()


def test_the_simulator_cannot_write_to_another_customer(company, courier):
    victim, outsider = company(), company()
    page = outsider.browser.post(
        "/simulator/", {"source": PHONE, "destination": write(victim, courier), "text": "STOP"}
    )
    assert "would not reach you" in page.text
    assert victim.listed("/opt-outs", "phone") == []


@pytest.mark.django_db(transaction=True)
def test_a_long_polish_reply_over_smpp_and_stop(company, carrier, worker):
    PoolNumber.objects.create(number=POOL[0])
    smsc, shop, other = carrier(), company(), company()
    other.send(["+48500600701"])
    shop.send()
    worker()
    eventually(lambda: shop.statuses() == ["delivered"])
    text = "Zażółć gęślą jaźń 😀 " * 5
    data = text.encode("utf-16-be")
    for number, part in ((2, data[122:]), (1, data[:122])):  # Out of order, and cut inside an emoji.
        smsc.bound[0].write(DELIVER, deliver_body(bytes([5, 0, 3, 9, 2, number]) + part, PHONE[1:], 0x40, 8))
    eventually(lambda: shop.listed("/inbox", "from", "to", "text") == [(PHONE, POOL[0], text)])
    smsc.bound[0].write(DELIVER, deliver_body(b"Stop.", PHONE[1:], 0))
    eventually(lambda: shop.listed("/opt-outs", "phone"))
    assert shop.send([PHONE, "+48500600702"]).rejected == [(PHONE, "opted_out")]
    assert (other.listed("/inbox", "text"), other.send().accepted) == ([], 1)


def test_ordering_asks_with_the_prices_that_it_adds(company, courier):
    club = company("abonament-500")
    bronze = Product.objects.filter(feature="number_class").order_by("id").first()
    ServiceNumber.objects.create(number="+48790000555", kind="own", activation=bronze)

    def question(number):
        forms = forms_on(club.browser.get(reverse("inbound-numbers")))
        form = next(form for form in forms if form.values.get("number") == [number])
        return form, form.element.get("data-confirm").replace("\xa0", " ")

    assert question("+48790000555")[1].endswith("? Activation: PLN 500.00 net, once. Fee: PLN 140.00 net a month.")
    form, asked = question(SHARED)
    assert asked.endswith("? Fee: PLN 4.07 net a month.")
    form.send(keyword="KLUB")
    assert question(SHARED)[1].endswith("? It adds nothing to your bill.")
    assert "Order the autoresponder for PLN\xa010.00 net" in club.browser.get(reverse("inbound-rules")).text
