import pytest
from hypothesis import given
from hypothesis import strategies as st

from messaging.carriers.base import Inbound
from messaging.carriers.smpp import pdu
from messaging.carriers.smpp.incoming import read_delivery
from messaging.text import wire
from tests.peers.scripted import deliver_body, tlv

ID, STATE, PAYLOAD = 0x001E, 0x0427, 0x0424


def read(body, command=pdu.Command.DELIVER_SM):
    return read_delivery(pdu.read_message(pdu.Pdu(command, 0, 1, body)))


@pytest.mark.parametrize(
    ("text", "tlvs", "expected"),
    [
        (b"id:1A sub:001 dlvrd:001 submit date:2701011200 stat:DELIVRD err:000 text:x", b"", ("1A", "delivered", "")),
        (b"STAT: undeliverable; ID=a-b-c; ERR:034", b"", ("a-b-c", "undelivered", "034")),
        (b"id:7 stat:EXPIRED Text:id:9 stat:DELIVRD", b"", ("7", "expired", "")),
        ("id:7 stat:REJECTD".encode("utf-16-be"), b"", ("7", "undelivered", "")),
        (b"id:7 stat:DELIVRD", tlv(ID, b"8\0") + tlv(STATE, b"\5"), ("8", "undelivered", "")),
        (b"Twoja wiadomosc dotarla", tlv(ID, b"8\0") + tlv(STATE, b"\2") + tlv(0x1500, b"?"), ("8", "delivered", "")),
        (b"", tlv(PAYLOAD, b"id:7 stat:UNKNOWN"), ("7", "unknown", "")),
    ],
)
def test_receipts_of_many_shapes(text, tlvs, expected):
    receipt = read(deliver_body(text, tlvs=tlvs))
    assert (receipt.carrier_id, receipt.outcome.status, receipt.outcome.carrier_code) == expected


@pytest.mark.parametrize("text", [b"Dziwny raport", b"id:7 stat:ENROUTE", b"id:7 stat:ACCEPTD", b"id:7 stat:WHATEVER"])
def test_a_receipt_that_settles_nothing_is_never_a_reply(text):
    assert read(deliver_body(text)) is None


def test_a_reply_that_looks_like_a_receipt_is_a_reply():
    assert isinstance(read(deliver_body(b"id:7 stat:DELIVRD", esm_class=0)), Inbound)


def test_data_sm_is_read_like_deliver_sm():
    body = b"\0\1\00148500600700\0\1\0017000\0" + bytes((0, 0, 8)) + tlv(PAYLOAD, "Cześć".encode("utf-16-be"))
    inbound = read(body, pdu.Command.DATA_SM)
    assert (inbound.source, inbound.destination, wire.decode(inbound.payload, inbound.coding)) == (
        "+48500600700",
        "7000",
        "Cześć",
    )


@given(st.data(), st.sampled_from([pdu.Command.DELIVER_SM, pdu.Command.DATA_SM]), st.sampled_from([0, 4, 0x40]))
def test_damaged_input_is_read_or_called_malformed(data, command, esm_class):
    body = bytearray(deliver_body(b"\5\0\3\1\2\1id:7 stat:DELIVRD", "48500600700", esm_class, tlvs=tlv(STATE, b"\2")))
    for _ in range(data.draw(st.integers(1, 4))):
        body[data.draw(st.integers(0, len(body) - 1))] = data.draw(st.integers(0, 255))
    try:
        delivery = read(bytes(body[: data.draw(st.just(len(body)) | st.integers(0, len(body)))]), command)
    except pdu.Malformed:
        return
    text = wire.decode(delivery.payload, delivery.coding) if isinstance(delivery, Inbound) else repr(delivery)
    assert b"\0" not in text.encode()
