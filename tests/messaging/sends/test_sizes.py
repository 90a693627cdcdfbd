"""Counts and lengths are checked before anything is built from them. The benchmark `neighbours` measures the memory."""

import json
import uuid
from datetime import timedelta
from urllib.parse import parse_qsl

import pytest
from django.utils import timezone
from hypothesis import given
from hypothesis import strategies as st

from messaging.gateways import answers
from messaging.schedules import api as schedules_api
from messaging.schedules import rules
from messaging.sends.admitting import slicing
from messaging.sends.models import Message, Send
from messaging.text import phones as phone_numbers
from messaging.text.filled import FilledTexts
from panel import reading
from tests.cast import PHONE
from tests.plain import phones


def test_a_body_with_too_many_values_is_refused_unparsed(shop, monkeypatch):
    monkeypatch.setattr(json, "loads", None)
    body = '{"text": "a", "to": [' + "1," * 700_000 + "1]}"
    answers = [
        shop.api.client.post(path, body, content_type="application/json")
        for path in ("/api/v1/sends", "/api/v1/schedules", "/api/v1/contacts", "/compat/serwersms/messages/send_sms")
    ]
    monkeypatch.undo()
    assert [each.json().get("code") for each in answers[:3]] == ["too_many_recipients"] * 2 + ["too_many_values"]
    assert "too many values" in answers[3].json()["error"]["message"]


def test_commas_inside_strings_are_not_counted():
    assert len(reading.read_json(json.dumps({"to": '\\",' * 700_000}).encode("utf-16"))["to"]) == 2_100_000


@given(st.lists(st.sampled_from(["a", "=", "&", "+", "%", "%4", "%C5%BC", "%26", "ż"])).map("".join))
def test_a_form_is_read_as_python_reads_it_whatever_the_size_of_a_piece(form):
    def outcome(read):
        try:
            return list(read())
        except UnicodeDecodeError:
            return None

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reading, "_PIECE_BYTES", 4)
        ours = outcome(lambda: reading.read_form(form.encode(), "utf-8", 1000))
    assert ours == outcome(lambda: parse_qsl(form, True, errors="strict"))


def test_too_many_numbers_are_refused_on_every_way_before_any_is_read(shop, monkeypatch):
    monkeypatch.setattr(phone_numbers, "parse", None)
    monkeypatch.setattr(FilledTexts, "__getitem__", None)
    for count in (100_001, 300_000):
        to = "1," * (count - 1) + "1"
        assert shop.api.smsapi(to=to, message="[%1%]" + "a" * 4000, param1="b")["error"] == 19
        assert "at most 100,000" in shop.api.serwersms(phone=to, text="a")["error"]["message"]
    records = "1:a]|[" * 100_002
    assert "at most 100,000" in shop.api.serwersms("messages/send_personalized", messages=records)["error"]["message"]
    form = {"to": to, "type": "eco", "text": "a", "key": uuid.uuid4()}
    assert "at most 100,000" in shop.browser.post("/send/", form).text
    assert len(phone_numbers.split_list("500600700 " * 50, 7)) == 7


def test_a_text_is_built_only_for_a_valid_number(shop, monkeypatch):
    built, build = [], FilledTexts.__getitem__
    monkeypatch.setattr(FilledTexts, "__getitem__", lambda texts, place: built.append(place) or build(texts, place))
    assert shop.api.smsapi(to="1," * 1000 + PHONE, message="Hej [%1%]", param1="Anna")["count"] == 1
    assert built == [1000]


def test_long_answers_are_streamed_and_long_texts_packed_early_with_the_same_result(shop, monkeypatch):
    def results():
        fields = {"to": ",".join([*phones(7), "1"]), "message": "Hej [%1%]", "param1": "a|b|c|d|e|f|g|h", "test": "1"}
        plain = shop.api.client.post("/compat/smsapi/sms.do", fields)
        items = shop.api.smsapi(**fields)["list"]
        details = shop.api.serwersms(phone=fields["to"], text="a", details=True, test=True)["items"]
        return (
            plain.streaming,
            plain.getvalue(),
            [each["number"] for each in items],
            [each["phone"] for each in details],
        )

    whole = results()
    monkeypatch.setattr(answers, "MAX_ITEMS_AT_ONCE", 3)
    monkeypatch.setattr(slicing, "MAX_UNPACKED_CHARACTERS", 8)
    assert (whole[0], len(whole[2]), results()) == (False, 7, (True, *whole[1:]))
    shop.api.smsapi(to=",".join(phones(5)), message="Hej [%1%]", param1="a|b|c|d|e")
    stored = Message.unscoped.order_by("phone").values_list("own_text", flat=True)
    assert list(stored) == [f"Hej {name}" for name in "abcde"]


def test_schedules_have_a_limit(shop, monkeypatch):
    monkeypatch.setattr(rules, "MAX_SCHEDULES", 1)
    body = {"send": {"to": [PHONE], "text": "a"}, "repeat": "daily", "time": "10:00"}
    first, second = (shop.api.post("/schedules", **body).json() for _ in range(2))
    assert second["code"] == "too_many_schedules"
    assert shop.api.patch(f"/schedules/{first['id']}", time="11:00").status_code == 200


def test_a_page_s_form_with_too_many_escapes_is_refused_undecoded(shop):
    def post(escapes):
        body = "type=eco&text=a&to=" + "%0A" * escapes
        return shop.browser.post("/send/preview/", body, content_type="application/x-www-form-urlencoded")

    assert (post(500_000).status_code, post(900_000).status_code) == (200, 422)


def test_a_huge_value_is_neither_quoted_nor_stored(shop):
    huge, long, later = "a" * 1_100_000, "a" * 20_000, timezone.now() + timedelta(days=1)
    for body in ({"type": huge}, {huge: 1}):
        assert shop.api.post("/sends", **body).json()["code"] == "value_too_long"
    paused = {"repeat": "daily", "time": "10:00", "is_active": False}
    assert shop.api.post("/schedules", send={"to": [PHONE], "text": long}, **paused).json()["code"] == "text_too_long"
    messages = [{"phone": PHONE, "text": "a"}, {"phone": "500000001", "text": huge}, {"phone": huge, "text": "a"}]
    answer = shop.api.serwersms("messages/send_personalized", messages=messages, date=later.isoformat())
    assert (answer["queued"], answer["unsent"]) == (1, 2)
    assert len(str(Send.unscoped.get().request)) < 20_000


def test_a_page_of_schedules_with_long_lists_is_shorter(shop, monkeypatch):
    monkeypatch.setattr(schedules_api, "MAX_NUMBERS_ON_A_PAGE", 10)
    for _ in range(3):
        shop.api.post("/schedules", send={"to": phones(5), "text": "a"}, repeat="daily", time="10:00")
    first = shop.api.get("/schedules").json()
    assert (len(first["results"]), len(shop.api.client.get(first["next"]).json()["results"])) == (2, 1)
