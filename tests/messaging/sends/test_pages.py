import uuid

import pytest
from django.utils.html import strip_tags

from messaging.sends.models import Send
from messaging.text.outcomes import Outcome
from tests.cast import Courier
from tests.plain import phones


def form(**fields):
    return {"to": "500 600 700", "type": "full", "sender": "Sklep", "text": "Hello", "key": uuid.uuid4()} | fields


def words(response):
    return " ".join(strip_tags(response.text).split())


def test_a_form_submitted_twice_is_one_send_and_an_edited_one_is_another(shop):
    posted = form()
    first, second = (shop.browser.post("/send/", posted) for _ in range(2))
    assert first.url == second.url == f"/sends/{Send.unscoped.get().id}/"
    assert shop.browser.post("/send/", posted | {"text": "Other"}).url != first.url


def test_a_refused_form_keeps_what_was_typed(company):
    response = company(balance="0").browser.post("/send/", form(text="Długo pisana treść"))
    assert "more than your balance" in response.text
    assert "Długo pisana treść</textarea>" in response.text


def test_the_preview_counts_and_prices_and_points_out_pasted_characters(shop):
    text = words(shop.browser.post("/send/preview/", form(to="500600700, 600100200, 12", text="„" + "a" * 70)))
    for expected in (
        "Characters: 71",
        "Parts: 2 / 6",
        "PLN 0.64",
        "12: This is not a valid",
        "Replace them",
        "cannot reply",
    ):
        assert expected in text


def test_the_hidden_fields_of_full_do_not_count_under_eco(shop):
    shop.browser.post("/send/", form(type="eco", wap_url="https://example.com"))
    assert Send.unscoped.values_list("type", "sender", "wap_url").get() == ("eco", "", "")


def test_history_says_why_a_message_was_not_sent(shop):
    send, courier = shop.send(), Courier()
    courier.claim()
    courier.record(refused={Outcome("failed", "number_refused", "0x0B"): [send.messages.get().id]})
    assert "Not sent The carrier refused the recipient&#x27;s number. (code 0x0B)" in words(
        shop.browser.get("/messages/")
    )


@pytest.mark.parametrize(
    ("query", "count"),
    [
        ({}, 50),
        ({"to": "500 000 003"}, 1),
        ({"to": "00005"}, 11),
        ({"status": "failed"}, 0),
        ({"until": "2020-01-01"}, 0),
    ],
)
def test_history_is_filtered(shop, query, count):
    shop.send(phones(60))
    assert len(shop.browser.get("/messages/", query).context["page"].items) == count


@pytest.mark.parametrize("query", ["since=0001-01-01", "until=9999-12-31", "status=x", "before=²", "to=%00"])
def test_an_odd_filter_is_no_error(shop, query):
    assert shop.browser.get(f"/messages/?{query}").status_code == 200


def test_markup_in_a_text_stays_text(shop):
    send = shop.send(["500600700", "<img src=x>"], "<script>alert(1)</script>")
    for path in ("/", "/sends/", "/messages/", f"/sends/{send.id}/"):
        page = shop.browser.get(path).text
        assert "&lt;script&gt;alert" in page
        assert "<script>alert" not in page
        assert "<img src=x" not in page


def test_the_dashboard_adds_up_the_month(shop):
    courier = Courier()
    for count, outcome in ((3, "delivered"), (1, "undelivered"), (2, None)):
        shop.send(phones(count))
        courier.accept(courier.claim(), outcome)
    text = words(shop.browser.get("/"))
    for expected in ("Balance PLN 99.04", "Cost this month PLN 0.96", "Messages 6", "Delivery rate 75%"):
        assert expected in text


def test_the_number_of_queries_does_not_grow_with_the_rows(shop, django_assert_max_num_queries):
    for _ in range(30):
        shop.send()
    browser = shop.browser
    for path in ("/", "/sends/", "/messages/"):
        with django_assert_max_num_queries(20):
            browser.get(path)
