"""MMS and voice through the real dispatcher, against an MMSC and an SMSAPI on loopback."""

import base64
import re
from urllib.parse import urlsplit

import pytest

from messaging.carriers.models import Bind, Link, Route
from messaging.inbox.models import ServiceNumber
from tests.cast import PHONE, assert_books_add_up, picture, recording
from tests.peers.web import mm7, with_content
from tests.plain import eventually

pytestmark = pytest.mark.django_db(transaction=True)


@pytest.fixture
def firm(company):
    return company("abonament-500")


def link_to(peer, protocol, **fields):
    link = Link(name=protocol, protocol=protocol, url=peer.url, **fields)
    link.password = "tajne"
    link.save()
    Route.objects.create(link=link)
    return urlsplit(link.callback_url).path


def submit_answer(code, id=""):
    return 200, mm7("SubmitRsp", f"<Status><StatusCode>{code}</StatusCode></Status><MessageID>{id}</MessageID>")


def test_mms_over_mm7_with_reports_and_charges(firm, web, worker, client):
    mmsc = web(lambda request: submit_answer(1000, "id" + request.soap("Subject")[-3:]))
    callback = link_to(mmsc, "mm7", system_id="vasp", sender="+48100000009")
    for size in (100, 101, 201):
        file = firm.upload(picture(size))
        firm.api.post("/sends", to=[PHONE], type="mms", subject=f"Żółć <{size}", text="Gęś", files=[file["id"]])
    worker()
    eventually(lambda: firm.statuses() == ["sent"] * 3)
    first = min(mmsc.requests, key=lambda request: len(request.body))
    assert [first.soap(name) for name in ("VASPID", "To/Number", "Subject")] == ["vasp", PHONE, "Żółć <100"]
    assert [part.get_payload(decode=True).rstrip(b"\r\n") for part in first.parts[1:]] == [picture(100), "Gęś".encode()]
    assert first.headers["Authorization"] == "Basic " + base64.b64encode(b"vasp:tajne").decode()
    for size, status in ((100, "Retrieved"), (101, "Expired"), (201, "Rejected")):
        report = mm7("DeliveryReportReq", f"<MessageID>id{size}</MessageID><MMStatus>{status}</MMStatus>")
        assert client.post(callback[:-1] + "x", report, "text/xml").status_code == 404
        assert "<StatusCode>1000<" in client.post(callback, report, "text/xml").text
    assert firm.listed("/messages", "status", "parts", "cost") == [
        ("delivered", 1, "0.55"),
        ("expired", 2, "1.10"),
        ("undelivered", 3, "1.65"),
    ]
    assert firm.api.get("/reports", type="mms").json()["totals"]["cost"] == "3.30"
    assert firm.browser.get("/balance/itemised/", {"format": "csv"}).getvalue().count(b";MMS;") == 3
    assert_books_add_up()


def test_an_mmsc_s_refusal_is_unpaid_and_a_temporary_one_is_retried(firm, web, worker):
    codes = iter([3000, 2002])
    link_to(web(lambda request: submit_answer(next(codes))), "mm7")
    firm.send(type="mms")
    worker()
    eventually(lambda: firm.listed("/messages", "status", "carrier_code", "cost") == [("failed", "2002", "0.00")])


def test_an_inbound_mms_reaches_the_number_s_customer(firm, web, client):
    callback = link_to(web(), "mm7")
    ServiceNumber.objects.create(number="+48100000011", kind="own")
    firm.api.post("/rentals", number="+48100000011")
    ends = "<Sender><Number>48500600700/TYPE=PLMN</Number></Sender>"
    ends += "<Recipients><To><Number>100000011</Number></To></Recipients>"
    answer = client.post(callback, *with_content(mm7("DeliverReq", ends + "<Subject>Kot</Subject>"), "Śpi", picture(1)))
    assert "DeliverRsp" in answer.text
    ((source, text, subject, (file,)),) = firm.listed("/inbox", "from", "text", "subject", "files")
    assert (source, text, subject) == (PHONE, "Śpi", "Kot")
    assert firm.api.get(f"/files/{file}/content").getvalue() == picture(1)


def smsapi_answer(request):
    if request.headers["Authorization"] != "Bearer tajne":
        return 401, "{}"
    if request.path == "/ping":
        return 200, '{"authorized": true}'
    return 200, '{"error": 13}' if request.form["to"] == "48500600701" else '{"count": 1, "list": [{"id": "1"}]}'


def test_sms_mms_and_voice_through_smsapi(firm, web, worker, client):
    peer = web(smsapi_answer)
    link_to(peer, "smsapi")
    firm.send([PHONE, "+48500600701"], "Cześć", sender="Sklep")
    firm.send(type="mms", subject="Kot", text="Śpi", files=[firm.upload(picture(101))["id"]])
    firm.send(type="voice", text="Dzień dobry")
    for seconds in (18, 25):
        firm.send(type="voice", text="", files=[firm.upload(recording(seconds), "a.wav", kind="voice")["id"]])
    worker()
    eventually(lambda: "queued" not in firm.statuses())
    calls = [
        (
            each.path,
            {
                name: value if name == "file" or isinstance(value, str) else value.decode()
                for name, value in each.form.items()
            },
        )
        for each in peer.requests[1:]
    ]
    assert {(form["from"], form["message"]) for path, form in calls if path == "/sms.do"} == {("Sklep", "Cześć")}
    assert {form.get("tts") or form["file"] for path, form in calls if path == "/vms.do"} == {
        "Dzień dobry",
        recording(18),
        recording(25),
    }
    sources = re.findall('src="(.*?)"', dict(calls)["/mms.do"]["smil"])
    assert [client.get(urlsplit(url).path).getvalue() for url in sources] == [picture(101), "Śpi".encode()]
    for _path, form in calls:
        assert client.get(urlsplit(form["notify_url"]).path, {"idx": form["idx"], "status": "404"}).text == "OK"
    assert firm.listed("/messages", "status", "cost") == [
        ("delivered", "0.13"),
        ("failed", "0.00"),
        *(("delivered", cost) for cost in ("1.10", "0.21", "0.21", "0.42")),
    ]
    assert_books_add_up()


def test_a_wrong_token_keeps_messages_waiting_and_says_why(firm, web, worker):
    link_to(web(lambda request: (401, "{}")), "smsapi")
    firm.send()
    worker()
    eventually(Bind.objects.filter(error="HTTP 401").exists)
    assert firm.statuses() == ["queued"]
