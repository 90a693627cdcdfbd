"""The unmodified package serwersmsv2api against a running installation."""

import base64
import json
from datetime import timedelta

import pytest
import requests
import serwersms
from django.utils import timezone

from tests.cast import PHONE, picture
from tests.peers.web import WebPeer
from tests.plain import eventually, phones


def client_of(product, token):
    client = serwersms.SerwerSMS(token)
    client.api_url = f"{product.url}/compat/serwersms/"
    return client


@pytest.fixture
def api(product, token):
    return client_of(product, token)


def status_of(api, id):
    return json.loads(api.message.view(id, {}))["status"]


def test_sending_and_reports(api):
    with WebPeer() as shop:
        options = {
            "details": True,
            "utf": True,
            "unique_id": "abc1,abc2",
            "dlr_url": shop.url + "/?id=#SMSID#&s=#STAN#",
        }
        sent = json.loads(api.message.send_sms("500600700,12", "Żółć {{x}}", "Firma", options))
        assert (sent["success"], sent["queued"], sent["unsent"]) == (True, 1, 1)
        id = sent["items"][0]["id"]
        eventually(lambda: [each.path for each in shop.requests] == [f"/?id={id}&s=delivered"])
    (report,) = json.loads(api.message.reports({"unique_id": "abc1", "status": "delivered"}))["items"]
    assert (report["id"], report["phone"], report["text"], report["cost"]) == (id, PHONE, "Żółć {{x}}", 0.16)
    assert json.loads(api.stat.index({}))["items"][0]["delivered"] == 1


def test_personalised_mms_and_voice(product):
    api = client_of(product, product.other)
    pairs = [
        {"phone": PHONE, "text": "Kod: 1"},
        {"phone": PHONE, "text": "Kod: 2."},
    ]  # The client drops the last character.
    personal = json.loads(api.message.send_personalized(pairs, None, {"details": True}))["items"]
    assert [each["text"] for each in personal] == ["Kod: 1", "Kod: 2"]
    file = json.loads(api.file.add("mms", {"file": base64.b64encode(picture(101)).decode()}))["id"]
    mms = json.loads(api.message.send_mms(PHONE, "Kot", {"file_id": file, "details": True}))["items"]
    voice = json.loads(api.message.send_voice(PHONE, {"text": "Dzień dobry", "details": True}))["items"]
    eventually(lambda: {status_of(api, each["id"]) for each in personal + mms + voice} == {"delivered"})
    assert json.loads(api.file.view(file, "mms"))["size"] == 101 * 1024
    api.file.delete(file, "mms")
    assert json.loads(api.file.index("mms"))["items"] == []


def test_scheduling_and_cancelling_one_message(api, product):
    later = f"{timezone.now() + timedelta(days=2):%Y-%m-%d %H:%M:%S}"
    first, second = (
        each["id"]
        for each in json.loads(api.message.send_sms(",".join(phones(2)), "a", None, {"date": later, "details": True}))[
            "items"
        ]
    )
    outsider = client_of(product, product.other)
    assert {
        json.loads(each)["error"]["code"]
        for each in (outsider.message.delete(first, None), outsider.message.view(first, {}))
    } == {1004}
    assert json.loads(api.message.delete(first, None))["success"]
    assert (status_of(api, first), status_of(api, second)) == ("unsent", "saved")


def test_the_address_book(api, product):
    group = json.loads(api.group.add("Klienci"))["id"]
    contact = json.loads(api.contact.add(group, "600100200", {"first_name": "Żaneta", "city": "Łódź"}))["id"]
    assert json.loads(api.contact.imports("Klienci", [{"phone": "600100201"}, {"phone": "x"}]))["failed"] == 1
    api.contact.edit(contact, group, "600100200", {"last_name": "Żak"})
    (found,) = json.loads(api.contact.index(group, "zaneta", {"sort": "city"}))["items"]
    assert (found["last_name"], found["city"], found["group_name"]) == ("Żak", "Łódź", "Klienci")
    api.blacklist.add("600100201")
    assert json.loads(api.blacklist.check("600100201"))["exists"]
    sent = json.loads(
        api.message.send_personalized([], None, {"group_id": group, "text": "Hej #IMIE#", "details": True})
    )
    assert (sent["queued"], sent["items"][0]["text"]) == (1, "Hej Zaneta")
    outsider = client_of(product, product.other)
    for answer in (
        outsider.contact.view(contact),
        outsider.group.delete(group),
        outsider.message.send_sms(None, "a", None, {"group_id": group}),
    ):
        assert json.loads(answer)["error"]["code"] == 1004
    assert json.loads(api.group.check("600100200"))["items"][0]["group_id"] == group
    api.blacklist.delete("600100201")
    api.contact.delete(contact)
    assert (
        json.loads(api.group.index("", {}))["items"][0]["count"],
        json.loads(api.blacklist.index("", {}))["items"],
    ) == (1, [])


def test_the_account(api, product, token):
    assert int(json.loads(api.account.limits({}))["items"][1]["value"]) > 60_000
    api.sender.add("Nowa")
    assert {each["name"]: each["status"] for each in json.loads(api.sender.index({}))["items"]} == {
        "Firma": "authorized",
        "Nowa": "pending_authorization",
    }
    template = json.loads(api.template.add("A", "a"))["id"]
    api.template.edit(template, "B", "b")
    assert json.loads(api.template.index({}))["items"] == [{"id": template, "name": "B", "text": "b"}]
    product.call(token, "/package-orders", package="sms-500")
    (payment,) = json.loads(api.payment.index())["items"]
    assert (payment["state"], api.payment.invoice(payment["id"])[:4]) == ("not_paid", b"%PDF")
    assert [json.loads(api.phone.test(each))["correct"] for each in (PHONE, "12")] == [True, False]
    assert json.loads(api.message.recived("eco", {}))["items"] == []


def test_errors_have_the_vendor_s_form(api, product):
    answers = [
        client_of(product, "wrong").account.limits({}),
        api.account.help(),
        api.message.send_sms(PHONE, "", None, {}),
        api.message.send_sms("12", "a", None, {}),
        api.message.send_sms(PHONE, "a", "Obca", {}),
        api.message.send_sms(PHONE, "a", None, {"vcard": True}),
        api.message.send_sms(PHONE, "a", None, {"date": "jutro"}),
    ]
    assert [json.loads(each)["error"]["code"] for each in answers] == [1001, 1000, 2000, 2001, 3003, 1000, 1006]


def test_a_form_with_a_login_and_password_in_test_mode(api, product, token):
    login = requests.get(f"{product.url}/compat/smsapi/profile", {"access_token": token}).json()["username"]
    form = {"username": login, "password": token, "phone[]": phones(2, 700_000_000 - 4), "text": "a", "test": "true"}
    assert requests.post(api.api_url + "messages/send_sms", form).json()["queued"] == 2
    assert json.loads(api.message.reports({"phone": form["phone[]"][0]}))["items"] == []
    assert requests.post(api.api_url + "messages/send_sms", form | {"username": "x"}).json()["error"]["code"] == 1001
