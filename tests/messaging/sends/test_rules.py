"""The rules of texts, recipients and senders, as the API applies them."""

from datetime import timedelta

import pytest
from django.utils import timezone

from messaging.preferences.models import Preferences
from messaging.senders.models import PoolNumber, Sender
from messaging.sends.models import Message, Send
from tests.cast import PHONE, Courier
from tests.plain import phones

FULL = {"sender": "Sklep"}


def quote(who, **body):
    return who.api.post("/sends/quote", **{"to": [PHONE], "text": "Hello"} | body).json()


@pytest.mark.parametrize(
    ("body", "code"),
    [
        ({"text": ""}, "text_blank"),
        ({"text": " \n\u200b", **FULL}, "text_blank"),
        ({"text": "a" * 919}, "text_too_long"),
        ({"text": "a" * 1_000_000}, "text_too_long"),
        ({"text": "Hej 😀"}, "eco_characters"),
        ({"type": "eco", **FULL}, "eco_has_no_sender"),
        ({"wap_url": "https://example.com"}, "eco_has_no_wap_push"),
        ({"type": "full"}, "sender_required"),
        ({"sender": "Obcy"}, "sender_not_approved"),
        ({"text": "Cześć", "flash": True, **FULL}, "flash_characters"),
        ({"wap_url": "https://example.com", "flash": True, **FULL}, "flash_wap_push"),
        ({"wap_url": "javascript:alert(1)", **FULL}, "invalid_wap_url"),
        ({"to": []}, "no_recipients"),
        ({"to": ["112", "221234567"]}, "no_recipients"),
        ({"to": [PHONE] * 100_001}, "too_many_recipients"),
        ({"send_at": "2020-01-01T10:00:00Z"}, "send_at_past"),
        ({"send_at": "2099-01-01T10:00:00Z"}, "send_at_too_far"),
        ({"sendAt": "2099-01-01T10:00:00Z"}, "invalid_request"),
        ({"text": "a\0b"}, "invalid_request"),
        ({"text": "\ud83d"}, "invalid_request"),
        ({"to": [{"phone": PHONE}]}, "invalid_request"),
    ],
)
def test_a_refused_send_names_its_cause_and_changes_nothing(shop, body, code):
    response = shop.api.post("/sends", **{"to": [PHONE], "text": "Hello"} | body)
    assert (response.status_code // 100, response["Content-Type"]) == (4, "application/problem+json")
    assert response.json()["code"] == code
    assert not Send.unscoped.exists()
    assert shop.money() == ("100.00", "0.00")


@pytest.mark.parametrize(
    ("plan", "most"), [("abonament-500", 1), ("abonament-2000", 4), ("miesieczny-1000", 6), ("smsc", 6), ("prepaid", 6)]
)
def test_the_plan_limits_the_parts(company, plan, most):
    who, longest = company(plan), max(160, 153 * most)
    assert quote(who, text="a" * longest)["parts"] == most
    assert quote(who, text="a" * (longest + 1))["code"] == "text_too_long"


@pytest.mark.parametrize(
    ("plan", "line_break"), [("abonament-2000", "\n"), ("smsc", "\n"), ("miesieczny-1000", "\r\n"), ("prepaid", "\r\n")]
)
@pytest.mark.parametrize("typed", ["\n", "\r\n"])
def test_a_line_break_is_counted_as_it_is_sent(company, plan, line_break, typed):
    send = company(plan).send(text="a" * 158 + typed + "b")
    assert (send.text[158:-1], send.parts) == (line_break, len(line_break))
    assert [len(message.parts) for message in Courier().deliver_all()] == [send.parts]


def test_eco_drops_marks_and_full_keeps_them_unless_asked(shop):
    assert shop.send(text="Zażółć").text == "Zazolc"
    assert shop.send(text="Zażółć", **FULL).text == "Zażółć"
    assert shop.send(text="Zażółć", drop_marks=True, flash=True, **FULL).text == "Zazolc"


def test_eco_leaves_from_the_pool_and_always_from_the_same_number_for_a_recipient(shop):
    pool = {PoolNumber.objects.create(number=f"+4810000000{digit}").number for digit in "12"}
    PoolNumber.objects.create(number="+48100000003", is_active=False)
    first, second = (dict(shop.send(phones(20)).messages.values_list("phone", "source")) for _ in range(2))
    assert first == second
    assert set(first.values()) == pool


def test_bad_recipients_are_listed_and_the_rest_is_sent(shop):
    listed = ["500 600 700", 600100200, PHONE, "112", "701234567", "+4915123456789", "x\0"]
    answer = shop.api.post("/sends", to=listed, text="Hello").json()
    assert answer["accepted"] == 2
    assert [(each["to"], each["code"]) for each in answer["rejected"]] == [
        (PHONE, "duplicate"),
        ("112", "short_number"),
        ("701234567", "premium_number"),
        ("+4915123456789", "destination_not_priced"),
        ("x\ufffd", "invalid_number"),
    ]
    assert sorted(Message.unscoped.values_list("phone", flat=True)) == [PHONE, "+48600100200"]


def test_adding_the_country_code_can_be_switched_off(shop):
    Preferences.objects.create(customer=shop.customer, add_country_code=False)
    assert quote(shop, to=["500600700", PHONE])["rejected"] == [{"to": "500600700", "code": "missing_country_code"}]


def test_a_sender_must_be_ours_and_approved(shop, company):
    company(sender="Cudzy")
    Sender.objects.create(customer=shop.customer, name="Nowy")
    assert [quote(shop, sender=name).get("code") for name in ("Cudzy", "Nowy")] == ["sender_not_approved"] * 2
    assert shop.send(sender="SKLEP").sender == "Sklep"


def test_express_in_the_subscription_is_for_full_only(company):
    who = company("abonament-2000")
    assert quote(who, express=True)["code"] == "express_not_in_plan"
    assert quote(who, express=True, text="a" * 161, to=phones(2), **FULL)["cost"] == "0.68"


def test_prepaid_express_is_for_one_recipient_and_not_from_a_number(company):
    who = company(sender="600100200")
    assert quote(who, express=True)["cost"] == "0.24"
    several = quote(who, express=True, to=phones(2))
    assert (several["cost"], several["express"]) == ("0.32", False)
    assert quote(who, express=True, sender="+48600100200")["code"] == "express_from_number"


def test_a_wap_push_has_no_surcharge(shop):
    answer = quote(shop, wap_url="https://example.com/oferta", **FULL)
    assert (answer["encoding"], answer["parts"], answer["cost"]) == ("binary", 1, "0.16")


@pytest.mark.parametrize("status", ["pending", "restricted", "suspended", "ended"])
def test_only_an_active_contract_sends(shop, status):
    shop.set_contract(status=status)
    response = shop.api.post("/sends", to=[PHONE], text="Hello")
    assert (response.status_code, response.json()["code"]) == (403, "contract_not_active")


def test_a_contract_does_not_send_before_its_first_day(company):
    assert quote(company(activated=timezone.localdate() + timedelta(days=1)))["code"] == "contract_not_active"
