"""A new installation sends by every way in, to carriers that share no code with it."""

import contextlib
from collections import Counter
from datetime import UTC, datetime, timedelta
from email.message import EmailMessage

import pytest
import smpplib.client

from tests.cast import picture
from tests.installation.customers import Customer, direct_session, successful
from tests.installation.running import Installation, NodeSmsc, free_port
from tests.peers.mailbox import Mailbox
from tests.peers.mmsc import Mmsc
from tests.peers.web import mm7, with_content
from tests.plain import eventually, phones

TEXT_THAT_IS_ANSWERED = "reply:Dzien dobry"


@pytest.fixture
def product():
    NodeSmsc.require()
    smsc_port, smpp_port = free_port(), free_port()
    with (
        NodeSmsc(smsc_port, "--dlr", "--replies") as smsc,
        Mmsc() as mmsc,
        Mailbox(free_port()) as mailbox,
        Installation(
            PANEL_DEMO="0",
            PANEL_SMPP_URL=f"smpp://id:secret@127.0.0.1:{smsc_port}",
            PANEL_SMPP_LISTEN=f"127.0.0.1:{smpp_port}",
            PANEL_ECO_NUMBERS="+48500100100",
            PANEL_IMAP_URL=mailbox.url,
            PANEL_MAIL_GATEWAY="sms@example.com",
        ) as product,
    ):
        product.smsc, product.mmsc, product.mailbox, product.smpp_port = smsc, mmsc, mailbox, smpp_port
        mmsc.connect(product.start())
        product.firm = Customer(product, "Firma", "abonament-10000")
        product.wholesaler = Customer(product, "Hurt", "smsc-mmsc")  # SMPP and MM7 need direct access.
        yield product


def by_composer(product, phone, text):
    product.firm.log_in().submit("/send/", to=phone, text=text, type="full", sender=product.firm.sender)


def by_rest(product, phone, text):
    product.firm.send(to=[phone], text=text)


def by_smsapi(product, phone, text):
    assert successful(product.firm.smsapi(to=phone, message=text))["count"] == 1


def by_serwersms(product, phone, text):
    assert successful(product.firm.serwersms(phone=phone, text=text))["queued"] == 1


def by_smpp(product, phone, text):
    account = product.wholesaler.api("POST", "/smpp-accounts", name="SMPP")
    with smpplib.client.Client("127.0.0.1", product.smpp_port, timeout=20, allow_unknown_opt_params=True) as client:
        client.connect()
        client.bind_transmitter(system_id=account["system_id"], password=account["password"])
        client.send_message(
            source_addr=product.wholesaler.sender,
            destination_addr=phone[1:],
            dest_addr_ton=1,
            short_message=text.encode(),
        )
        assert client.read_pdu().status == 0


def by_mm7(product, phone, text):
    """It takes only MMS, so this one leaves for the MMSC."""
    account = product.wholesaler.api("POST", "/smpp-accounts", name="MM7")
    envelope = mm7("SubmitReq", f"<Recipients><To><Number>{phone}</Number></To></Recipients><Subject>Kot</Subject>")
    body, content_type = with_content(envelope, text, picture(1))
    with direct_session() as session:
        session.auth = (account["system_id"], account["password"])
        answer = session.post(f"{product.url}/compat/mm7", body, headers={"Content-Type": content_type}, timeout=20)
    assert "<StatusCode>1000<" in answer.text


def by_email(product, phone, text):
    gate = product.firm.api("POST", "/mail-gates", name="Biuro", sender=product.firm.sender)
    mail = EmailMessage()
    mail["From"], mail["To"], mail["Subject"] = "anna@example.com", gate["address"], phone
    mail.set_content(text)
    product.mailbox.deliver(mail)


def by_send_for_later(product, phone, text):
    product.firm.send(to=[phone], text=text, send_at=(datetime.now(UTC) + timedelta(seconds=2)).isoformat())


def by_schedule(product, phone, text):
    """The schedule is hours away, and is brought forward in the database."""
    far_away = datetime.now(UTC) + timedelta(hours=12)
    send = {"to": [phone], "text": text, "sender": product.firm.sender}
    schedule = product.firm.api("POST", "/schedules", send=send, repeat="daily", time=f"{far_away:%H:%M}")
    product.sql("UPDATE schedules_schedule SET next_run_at = now() WHERE id = %s", schedule["id"])


def by_autoresponder(product, phone, text):
    """The SMSC writes back as the phone, and the rule answers that."""
    product.firm.api("POST", "/inbound-rules", action="reply", target=text)
    product.firm.api("POST", "/sends", to=[phone], text=TEXT_THAT_IS_ANSWERED)


def by_sending_again(product, phone, text):
    tomorrow = datetime.now(UTC) + timedelta(days=1)
    send = product.firm.send(to=[phone], text=text, send_at=tomorrow.isoformat())
    product.firm.api("DELETE", f"/sends/{send['id']}")
    product.firm.api("POST", f"/sends/{send['id']}/again")


WAYS_IN = [
    by_email,
    by_schedule,
    by_send_for_later,
    by_autoresponder,
    by_composer,
    by_rest,
    by_smsapi,
    by_serwersms,
    by_smpp,
    by_mm7,
    by_sending_again,
]


def arrivals(product):
    """How many times each pair of a phone and a text has reached a carrier."""
    sms = [("+" + each["destination"], each["text"]) for each in product.smsc.submits()]
    return Counter(sms + [(each.to, each.text) for each in product.mmsc.accepted])


def statuses(product):
    customers = (product.firm, product.wholesaler)
    return Counter(each["status"] for customer in customers for each in customer.api("GET", "/messages")["results"])


def test_each_way_in_sends_its_text_once_and_the_books_add_up(product):
    expected = Counter()
    for way, phone in zip(WAYS_IN, phones(len(WAYS_IN)), strict=True):
        text = way.__name__.replace("_", " ")
        way(product, phone, text)
        expected[phone, text] = 1
        if way is by_autoresponder:
            expected[phone, TEXT_THAT_IS_ANSWERED] = 1

    # The MMSC sends no reports, and the send that was sent again stays cancelled.
    final = Counter(delivered=len(expected) - 1, sent=1, cancelled=1)
    with contextlib.suppress(AssertionError):  # The comparisons below say what is missing.
        eventually(lambda: statuses(product) == final, 40)
    assert "add up" in product.manage("check_ledger")
    assert arrivals(product) == expected
    assert statuses(product) == final
    assert "ERROR" not in product.output
