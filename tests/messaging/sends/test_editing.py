"""Edits, second tries, and what a token may see and store."""

import base64
import uuid
from datetime import timedelta

import pytest
from django.utils import timezone

from accounts.models import Membership
from accounts.webhooks.models import Endpoint
from messaging.files.models import MediaFile
from messaging.optouts.rules import opt_out
from messaging.sends.models import Message, Send
from messaging.sends.steering import control, starting
from tests.cast import PHONE, Courier, assert_books_add_up, browser_of, picture, start_what_is_due
from tests.plain import phones

ANNA, BARTEK, CELINA = phones(3)


def tomorrow():
    return timezone.now() + timedelta(days=1)


def own_texts():
    return sorted(Message.unscoped.values_list("phone", "own_text", "reference"))


@pytest.fixture(params=["smsapi", "serwersms", "version 1"])
def personal(shop, request):
    """A scheduled send with a text and a reference for each recipient."""
    to, texts, references = [ANNA, BARTEK, CELINA], ["Hej Anna", "Hej Bartek", "Hej Celina"], ["aaa", "bbb", "ccc"]
    date = tomorrow().isoformat()
    if request.param == "smsapi":
        shop.api.smsapi(to=",".join(to), message="Hej [%1%]", param1="Anna|Bartek|Celina", idx="aaa|bbb|ccc", date=date)
    else:
        messages = [{"phone": phone, "text": text} for phone, text in zip(to, texts, strict=True)]
        shop.api.serwersms("messages/send_personalized", messages=messages, unique_id=references, date=date)
    send = Send.unscoped.get()
    if request.param == "version 1":
        del send.request["references"]
        send.save()
    return send


def test_each_text_stays_with_its_number_through_an_edit(shop, personal):
    assert shop.api.patch(f"/sends/{personal.id}", to=["500 000 002", ANNA]).status_code == 200
    assert own_texts() == [(ANNA, "Hej Anna", "aaa"), (CELINA, "Hej Celina", "ccc")]
    form = {"to": CELINA, "type": "eco", "text": personal.request.get("text", ""), "when": "now", "key": uuid.uuid4()}
    shop.browser.post(f"/sends/{personal.id}/edit/", form)
    assert [(each.phone, each.text) for each in Courier().deliver_all()] == [(CELINA, "Hej Celina")]


@pytest.mark.parametrize(
    "edit", [{"to": [ANNA, PHONE]}, {"to": [ANNA, ANNA]}, {"text": "Inny"}, {"all_contacts": True}]
)
def test_an_edit_that_leaves_somebody_without_their_own_text_is_refused(shop, personal, edit):
    before = own_texts()
    assert shop.api.patch(f"/sends/{personal.id}", **edit).json()["code"] == "own_texts"
    assert own_texts() == before


def test_a_second_try_repeats_each_recipient_s_own_text(shop, personal):
    control.cancel(personal)
    shop.api.post(f"/sends/{personal.id}/again")
    assert [each.text for each in Courier().deliver_all()] == ["Hej Anna", "Hej Bartek", "Hej Celina"]


def test_an_edit_that_overtakes_a_start_is_what_leaves(shop, monkeypatch, time_machine):
    send, admit = shop.send(text="Old", send_at=tomorrow()), starting.admit

    def edited_meanwhile(order):
        admitted = admit(order)
        monkeypatch.setattr(starting, "admit", admit)
        shop.api.patch(f"/sends/{send.id}", text="New", send_at=tomorrow())
        return admitted

    time_machine.move_to(send.send_at)
    monkeypatch.setattr(starting, "admit", edited_meanwhile)
    start_what_is_due()
    assert (shop.statuses(), Courier().claim()) == (["scheduled"], [])
    time_machine.move_to(tomorrow())
    start_what_is_due()
    assert [each.text for each in Courier().deliver_all()] == ["New"]
    assert_books_add_up()


def test_a_send_counts_against_whoever_changed_it_last(shop, time_machine):
    send, member = shop.send(send_at=tomorrow(), user=shop.owner), shop.colleague("sender")
    Membership.unscoped.filter(id=member.id).update(monthly_limit=2)
    form = {"to": ",".join(phones(3)), "type": "eco", "text": "a", "key": uuid.uuid4()}
    browser, address = browser_of(member.user), f"/sends/{send.id}/edit/"
    assert "your own limit of 2" in browser.post(address, form | {"when": "now"}).text
    browser.post(address, form | {"when": "later", "send_at": timezone.localtime(send.send_at).strftime("%F %T")})
    time_machine.move_to(send.send_at)
    start_what_is_due()
    assert (shop.listed("/sends", "hold"), Courier().claim()) == ([("funds",)], [])


def test_a_blocked_send_is_not_sent_again(shop):
    control.block(send := shop.send())
    assert shop.api.post(f"/sends/{send.id}/again").json()["code"] == "send_blocked"
    form = {"type": "eco", "text": "a", "again_of": send.id, "step": "confirm", "key": uuid.uuid4()}
    assert "cannot be sent again" in shop.browser.post("/send/", form).text


@pytest.mark.parametrize("bad", ["500\0600700", "\ud800"])
def test_a_number_that_cannot_be_stored_is_left_out_of_a_later_send_too(shop, bad):
    body = {"to": [PHONE, bad], "text": "a"}
    send = shop.api.post("/sends", **body, send_at=tomorrow()).json()
    assert (send["accepted"], send["rejected"][0]["code"]) == (1, "invalid_number")
    assert shop.api.patch(f"/sends/{send['id']}", to=[bad, ANNA]).status_code == 200
    for is_active in (True, False):
        schedule = shop.api.post("/schedules", send=body, repeat="daily", time="10:00", is_active=is_active)
        assert schedule.status_code == 201


def test_a_token_that_may_only_send_learns_no_number_but_those_that_it_gave(shop):
    shop.load(f"Telefon;Imię\n{ANNA};Anna\n{BARTEK};Bartek", group="Klienci")
    opt_out(shop.customer, [ANNA, PHONE], "panel")
    api, body = shop.new_token("send", "read"), {"to": [PHONE], "groups": ["Klienci"], "text": "Hej {{first_name|Ty}}"}
    for path in ("/sends/quote", "/sends"):
        answer = api.post(path, **body).json()
        assert (answer["rejected"], answer["left_out"]) == ([{"to": PHONE, "code": "opted_out"}], {"opted_out": 2})
    by_owner = shop.api.post("/sends", **body).json()
    assert ANNA in str(by_owner)
    assert ANNA not in api.get(f"/sends/{by_owner['id']}").text
    trial = api.post("/sends/test", **body, test_to=CELINA).json()
    assert Send.unscoped.get(id=trial["id"]).text == "Hej Ty"
    opt_out(shop.customer, [BARTEK], "panel")
    assert api.post("/sends", **body).json()["rejected"] == [{"to": PHONE, "code": "opted_out"}]


@pytest.mark.parametrize("how", ["test token", "test flag", "refused", "real"])
def test_only_a_real_accepted_send_stores_its_file_and_its_address_for_reports(company, how):
    shop = company(balance="0" if how == "refused" else "100").allow_mms()
    api, url = shop.new_token(is_test=how == "test token"), "https://example.com/reports"
    test = {"test": "1"} if how == "test flag" else {}
    file = base64.b64encode(picture(1)).decode()
    answers = [
        api.serwersms("messages/send_mms", phone=PHONE, title="Kot", file=file, dlr_url=url, **test),
        api.smsapi(to=PHONE, message="a", notify_url=url, **test),
    ]
    assert ["error" in answer for answer in answers] == [how == "refused"] * 2
    stored = [model.unscoped.count() for model in (MediaFile, Endpoint, Send)]
    assert stored == ([1, 2, 2] if how == "real" else [0, 0, 0])


def test_a_send_that_is_cancelled_under_review_is_not_sent_again(shop):
    control.hold(send := shop.send())
    shop.api.delete(f"/sends/{send.id}")
    assert shop.api.post(f"/sends/{send.id}/again").json()["code"] == "send_blocked"


def test_of_two_edits_at_once_both_apply(shop, monkeypatch):
    send, place = shop.send(text="Old", send_at=tomorrow()), control.place

    def overtaken(order):
        monkeypatch.setattr(control, "place", place)
        shop.api.patch(f"/sends/{send.id}", text="New")
        return place(order)

    monkeypatch.setattr(control, "place", overtaken)
    shop.api.patch(f"/sends/{send.id}", to=[ANNA])
    assert shop.listed("/messages", "to", "text") == [(ANNA, "New")]


@pytest.mark.parametrize("days", [2, 0])
def test_a_gateway_s_messages_keep_their_ids_through_an_edit(shop, personal, days):
    ids = dict(Message.unscoped.values_list("phone", "id"))
    shop.api.patch(f"/sends/{personal.id}", to=[CELINA, ANNA], send_at=timezone.now() + timedelta(days=days))
    assert dict(Message.unscoped.values_list("phone", "id")) == {ANNA: ids[ANNA], CELINA: ids[CELINA]}
    assert {each.id for each in Courier().deliver_all()} == (set() if days else {ids[ANNA], ids[CELINA]})
    assert_books_add_up()


def test_a_send_with_a_cancelled_message_says_why_it_cannot_be_edited(shop, personal):
    shop.api.smsapi(sch_del=Message.unscoped.first().id)
    assert "have been cancelled" in shop.api.patch(f"/sends/{personal.id}", to=[ANNA]).json()["detail"]
