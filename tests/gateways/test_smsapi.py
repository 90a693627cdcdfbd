"""The unmodified package smsapi-client against a running installation."""

import time

import pytest
import requests
from smsapi.client import SmsApiPlClient
from smsapi.exception import SmsApiException

from tests.cast import PHONE, picture, recording
from tests.peers.web import WebPeer
from tests.plain import eventually, phones


def client_of(product, token):
    client = SmsApiPlClient(access_token=token)
    client.domain = f"{product.url}/compat/smsapi/"
    return client


@pytest.fixture
def api(product, token):
    return client_of(product, token)


def code_of(call, **arguments):
    with pytest.raises(SmsApiException) as refused:
        call(**arguments)
    return int(refused.value.code)


def test_sending_with_parameters_and_report_callbacks(api, product, token):
    before = float(api.account.balance().points)
    with WebPeer() as shop:
        sent = list(
            api.sms.send(
                to=phones(2),
                message="Cześć [%1%]",
                param1=["Ala", "Ola"],
                from_="Firma",
                idx=["a", "b"],
                notify_url=shop.url,
            )
        )
        assert [(each.number, each.points, each.status) for each in sent] == [
            (phone[1:], 0.16, "QUEUE") for phone in phones(2)
        ]
        eventually(
            lambda: (
                sorted(
                    row
                    for each in shop.requests
                    for row in zip(*(each.form[name].split(",") for name in ("idx", "MsgId", "status")), strict=True)
                )
                == [("a", sent[0].id, "404"), ("b", sent[1].id, "404")]
            )
        )
    assert {each["text"] for each in product.call(token, "/messages")["results"]} >= {"Cześć Ala", "Cześć Ola"}
    assert before - float(api.account.balance().points) == pytest.approx(0.32)
    assert code_of(api.sms.send, to=PHONE, message="a", idx="a", check_idx=1) == 53


def test_scheduling_and_cancelling(api, product):
    (sent,) = api.sms.send(to=PHONE, message="a", date=int(time.time()) + 3600)
    assert code_of(client_of(product, product.other).sms.remove_scheduled, id=sent.id) == 301
    assert [each.id for each in api.sms.remove_scheduled(id=sent.id)] == [sent.id]
    assert code_of(api.sms.remove_scheduled, id=sent.id) == 301


def test_mms_and_voice(product, tmp_path):
    api, token = client_of(product, product.other), product.other
    (tmp_path / "a.wav").write_bytes(recording(25))
    with WebPeer(lambda request: (200, picture(101))) as shop:
        sent = [
            *api.mms.send(to=PHONE, subject="Kot", smil=f'<smil><body><img src="{shop.url}/kot.png"/></body></smil>')
        ]
    sent += [*api.vms.send(to=PHONE, tts="Dzień dobry"), *api.vms.send(to=PHONE, file=str(tmp_path / "a.wav"))]
    eventually(
        lambda: (
            [
                (str(each["id"]), each["parts"], each["status"])
                for each in product.call(token, "/messages?limit=3")["results"][::-1]
            ]
            == [(each.id, parts, "delivered") for each, parts in zip(sent, (2, 1, 2), strict=True)]
        )
    )


def test_contacts_groups_and_the_blacklist(api, product):
    group = api.contacts.create_group(name="Klienci")
    contact = api.contacts.create_contact(phone_number="600100200", first_name="Żaneta", birthday_date="1990-02-03")
    api.contacts.pin_contact_to_group(group_id=group.id, contact_id=contact.id)
    api.contacts.update_contact(contact_id=contact.id, last_name="Żak")
    assert [
        (each.first_name, each.last_name, str(each.birthday_date))
        for each in api.contacts.list_contacts(group_id=group.id)
    ] == [("Żaneta", "Żak", "1990-02-03")]
    assert api.sms.send_to_group(group="Klienci", message="Hej [%imie%]").count == 1
    assert code_of(client_of(product, product.other).contacts.get_contact, contact_id=contact.id) == 404
    barred = api.blacklist.add_phone_number(phone_number="600100200")
    assert code_of(api.sms.send, to="600100200", message="a") == 13
    api.blacklist.delete_phone_number(id=barred.id)
    api.contacts.delete_contact(contact_id=contact.id)
    assert (list(api.blacklist.list_phone_numbers()), api.contacts.get_group(group_id=group.id).contacts_count) == (
        [],
        0,
    )


def test_senders_templates_and_one_time_codes(api, token):
    api.sender.add(name="Nowa")
    assert {each.sender: each.status for each in api.sender.list()} == {"Firma": "ACTIVE", "Nowa": "PENDING"}
    api.sender.remove(name="Nowa")
    headers = {"Authorization": f"Bearer {token}"}
    assert (
        requests.post(api.domain + "sms/templates", {"name": "T", "template": "Kod [%1%]"}, headers=headers).status_code
        == 201
    )
    assert requests.get(
        api.domain + "sms.do", {"to": PHONE, "template": "T", "param1": "7"}, headers=headers
    ).text.startswith("OK:")
    code = api.mfa.send_mfa(phone_number=PHONE).code
    assert code_of(api.mfa.verify_mfa, phone_number=PHONE, code="x") == 404
    api.mfa.verify_mfa(phone_number=PHONE, code=code)
    assert code_of(api.mfa.verify_mfa, phone_number=PHONE, code=code) == 404


def test_errors_have_the_vendor_s_form_and_send_nothing(api, product):
    before = api.account.balance().points
    assert code_of(client_of(product, "wrong").sms.send, to=PHONE, message="a") == 101
    faults = [{"to": "12"}, {"message": ""}, {"from_": "Obca"}, {"message": "a" * 200, "max_parts": 1}, {"udh": "0605"}]
    assert [code_of(api.sms.send, **{"to": PHONE, "message": "a"} | each) for each in faults] == [13, 11, 14, 12, 1001]
    assert code_of(api.hlr.check_number, number=PHONE) == 1001
    assert api.sms.send(to=PHONE, message="a", test=1).count == 1
    assert api.account.balance().points == before
