import json
import shutil
import subprocess
from decimal import Decimal

import pytest

from tests.cast import PHONE
from tests.installation.running import Installation, NodeSmsc, free_port, need
from tests.plain import eventually, phones

SHORT, LONG = "Zażółć gęślą jaźń 😀", "Trzy czesci @ 5€. " * 20


@pytest.fixture(scope="module")
def product():
    NodeSmsc.require()
    port = free_port()
    link = f"smpp://id:secret@127.0.0.1:{port}?window=100&rate=0"
    with Installation(PANEL_SMPP_URL=link, PANEL_DEMO="0") as started:
        started.token = started.start().add_customer()["token"]
        started.smsc_port = port
        yield started


@pytest.mark.parametrize(
    "flags",
    [
        [],
        ["--dlr-early"],
        ["--dlr-decimal"],
        ["--dlr-early", "--dlr-decimal"],
        ["--throttle-every", "3"],
        ["--drop-after", "3"],
    ],
    ids=" ".join,
)
def test_messages_are_delivered_and_charged_once(product, flags):
    token = product.token
    before = Decimal(product.call(token, "/balance")["money"])
    with NodeSmsc(product.smsc_port, "--dlr", *flags) as smsc:
        bodies = [([PHONE], SHORT), ([PHONE], LONG), (phones(200), "Kampania")]
        sends = [product.call(token, "/sends", to=to, text=text, sender="Firma") for to, text in bodies]
        for send in sends:
            eventually(lambda: product.counts(token, send) == {"delivered": send["accepted"]}, 60)  # noqa: B023
        received = smsc.submits()
    messages = [product.call(token, f"/messages?send={send['id']}")["results"][0] for send in sends[:2]]
    assert [(each["parts"], each["cost"]) for each in messages] == [(1, "0.16"), (3, "0.48")]
    assert before - Decimal(product.call(token, "/balance")["money"]) == Decimal("0.16") * 204
    assert len(received) == 204
    own = sorted(
        (each for each in received if each["destination"] == PHONE[1:]),
        key=lambda each: (each["esm_class"], each["hex"][:12]),
    )
    assert [own[0]["text"], "".join(each["text"] for each in own[1:])] == [SHORT, LONG]
    assert {(each["source"], each["source_ton"]) for each in received} == {("Firma", 5)}
    assert "add up" in product.manage("check_ledger", "--skip-checks")


def test_curl_sends_with_a_token(product):
    need(shutil.which("curl"), "curl")
    headers = ["-H", f"Authorization: Bearer {product.token}", "-H", "Content-Type: application/json"]
    body = json.dumps({"to": ["500 600 700"], "text": SHORT, "sender": "Firma"}, ensure_ascii=False)
    with NodeSmsc(product.smsc_port, "--dlr"):
        send = json.loads(
            subprocess.check_output(
                ["curl", "-s", "--noproxy", "*", *headers, "-d", body, f"{product.url}/api/v1/sends"]
            )
        )
        eventually(lambda: product.counts(product.token, send) == {"delivered": 1}, 60)


def test_a_demo_customer_never_reaches_the_real_smsc(product):
    demo = product.add_customer("Demo")
    product.sql("UPDATE accounts_customer SET is_demo = true WHERE id = %s", demo["id"])
    token = demo["token"]
    with NodeSmsc(product.smsc_port, "--dlr") as smsc:
        send = product.call(token, "/sends", to=[PHONE], text="Demo")
        eventually(lambda: product.counts(token, send) == {"delivered": 1})
        assert smsc.submits() == []
