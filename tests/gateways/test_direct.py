"""Customers of offer C: smpplib as their SMPP client, and MM7."""

import contextlib
import re
import socket
import struct

import pytest
import requests
import smpplib.client
import smpplib.exceptions
import smpplib.gsm

from tests.cast import PHONE, picture
from tests.peers.web import WebPeer, mm7, with_content
from tests.plain import eventually


@pytest.fixture(scope="module")
def token(product):
    return product.add_customer("Hurt", "smsc-mmsc", "0")["token"]


@pytest.fixture
def account(product, token):
    made = product.call(token, "/smpp-accounts", name="Test")
    yield made
    requests.delete(f"{product.url}/api/v1/smpp-accounts/{made['id']}", headers={"Authorization": f"Bearer {token}"})


def bind(product, account, kind="transceiver", **options):
    client = smpplib.client.Client("127.0.0.1", product.smpp_port, timeout=20, allow_unknown_opt_params=True, **options)
    client.connect()
    client.heard = []
    client.set_message_received_handler(lambda pdu: client.heard.append(pdu))
    try:
        getattr(client, f"bind_{kind}")(system_id=account["system_id"], password=account["password"])
    except smpplib.exceptions.PDUError:
        client.disconnect()
        raise
    return client


def submit(client, text, to=PHONE, source="Firma", receipt=True):
    """The status and the id of each part."""
    parts, coding, esm_class = smpplib.gsm.make_parts(text)
    answers = []
    for part in parts:
        client.send_message(
            source_addr=source,
            destination_addr=to[1:],
            dest_addr_ton=1,
            short_message=part,
            data_coding=coding,
            esm_class=esm_class,
            registered_delivery=receipt,
        )
        answer = client.read_pdu()
        answers.append((answer.status, answer.message_id))
    return answers


def receipts(client, count):
    while len(client.heard) < count:
        client.read_once()
    return {each.receipted_message_id: re.search(rb"stat:(\w+)", each.short_message)[1] for each in client.heard}


def test_a_long_message_is_committed_before_its_answer_and_receipts_wait_for_a_bind(product, token, account):
    text = "Zażółć gęślą jaźń. " * 5
    with bind(product, account, "transmitter") as client:
        (_, first), (_, second) = submit(client, text)
        assert [(each["text"], each["parts"]) for each in product.call(token, "/messages?limit=1")["results"]] == [
            (text, 2)
        ]
        ((_, lost),) = submit(client, "a", "+48799990001")
    eventually(lambda: product.call(token, "/messages?limit=1")["results"][0]["status"] == "undelivered")
    with bind(product, account, "receiver") as client:
        assert receipts(client, 3) == {first: b"DELIVRD", second: b"DELIVRD", lost: b"UNDELIV"}


def test_an_inbound_message_comes_over_the_bind(product, token, account):
    product.call(token, "/rentals", number="+48100000010", keyword="HURT")
    script = "from messaging.inbox.receiving import simulate\n"
    script += f"simulate(Customer.objects.get(name='Hurt'), '{PHONE}', '100000010', 'Hurt żółć')"
    product.manage("shell", "-c", script)
    with bind(product, account) as client:
        client.read_once()
    assert [(each.source_addr, each.short_message.decode("utf-16-be")) for each in client.heard] == [
        (PHONE[1:].encode(), "Hurt żółć")
    ]


def test_refusals_and_limits(product, token, account):
    fenced = product.call(token, "/smpp-accounts", allowed_networks=["192.0.2.0/24"])
    for wrong in (account | {"password": "wrong"}, account | {"password": token[:8]}, fenced):
        with pytest.raises(smpplib.exceptions.PDUError):
            bind(product, wrong)
    product.manage("shell", "-c", f"DirectAccount.unscoped.filter(id={account['id']}).update(binds=1, rate=2)")
    with bind(product, account) as client:
        with pytest.raises(smpplib.exceptions.PDUError):
            bind(product, account)
        assert [submit(client, "a", **each)[0][0] for each in ({"to": "+12"}, {"source": "Obca"})] == [0x0B, 0x0A]
        assert 0x58 in {submit(client, "a", "+12")[0][0] for _ in range(20)}


def test_a_bad_or_silent_connection_harms_no_other(product, account):
    with contextlib.ExitStack() as stack, bind(product, account) as client:
        for junk in (b"", b"\0\0\0\x20\0\0", b"GET / HTTP/1.1\r\n\r\n", b"\x7f\xff\xff\xff" + bytes(12)):
            (connection := stack.enter_context(socket.create_connection(("127.0.0.1", product.smpp_port), 20))).sendall(
                junk
            )
        assert connection.recv(16)[4:8] == b"\x80\0\0\0"
        client._socket.sendall(struct.pack(">IIII", 19, 4, 0, 99) + b"abc")
        assert client.read_pdu().status == 0x02
        assert submit(client, "a")[0][0] == 0


def test_other_offers_have_no_smpp(product):
    answer = requests.post(
        f"{product.url}/api/v1/smpp-accounts", json={}, headers={"Authorization": f"Bearer {product.other}"}
    )
    assert answer.json()["code"] == "not_in_plan"


def test_mm7_takes_a_submit_and_reports_back(product, token):
    with WebPeer() as shop:
        account = product.call(token, "/smpp-accounts", mm7_url=shop.url)
        inner = f"<Recipients><To><Number>{PHONE}</Number></To></Recipients>"
        inner += "<DeliveryReport>true</DeliveryReport><Subject>Kot</Subject>"
        body, kind = with_content(mm7("SubmitReq", inner), "Śpi", picture(1))

        def post(body, password=account["password"]):
            return requests.post(
                f"{product.url}/compat/mm7", body, headers={"Content-Type": kind}, auth=(account["system_id"], password)
            )

        assert (post(body, "wrong").status_code, "<StatusCode>4004<" in post(body[:99]).text) == (401, True)
        id = re.search("<MessageID>(.*?)<", post(body).text)[1]
        (report,) = eventually(lambda: shop.requests)
    assert [report.soap(name) for name in ("MessageID", "Recipient/Number", "MMStatus")] == [id, PHONE, "Retrieved"]
    assert [product.call(token, f"/sends/{id}")[name] for name in ("type", "subject", "text")] == ["mms", "Kot", "Śpi"]
