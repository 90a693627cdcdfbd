"""Whatever a peer sends, parsing gives a result that can be stored, or its one known error."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from messaging.carriers.base import Inbound
from messaging.carriers.mm7 import soap
from messaging.carriers.smpp import pdu
from messaging.carriers.smpp.incoming import read_delivery
from messaging.carriers.smpp.session import Session
from messaging.text import tidy, wire
from tests.peers.scripted import deliver_body, tlv
from tests.peers.web import mm7, with_content

SUBMIT = mm7("SubmitReq", "<Recipients><To><Number>+48500600700</Number></To></Recipients><Subject>Kot</Subject>")
BODIES = [
    deliver_body(
        b"id:1a sub:001 stat:UNDELIV err:012 text:x", "48500600700", tlvs=tlv(0x1E, b"1a\0") + tlv(0x427, b"\5")
    ),
    deliver_body(b"\5\0\3\7\2\1" + "Żółć".encode("utf-16-be"), "48500600700", esm_class=0x40, coding=8),
]


@st.composite
def damaged(draw, whole):
    data = bytearray(whole)
    for _ in range(draw(st.integers(0, 4))):
        start = draw(st.integers(0, len(data)))
        data[start : start + draw(st.sampled_from([0, 1, 1, 2, 30, 9999]))] = draw(st.binary(max_size=3))
    return bytes(data)


@given(st.sampled_from(BODIES).flatmap(damaged), st.sampled_from([pdu.Command.DELIVER_SM, pdu.Command.DATA_SM]))
def test_a_damaged_receipt_or_message(body, command):
    try:
        heard = read_delivery(pdu.read_message(pdu.Pdu(command, 0, 1, body)))
    except pdu.Malformed:
        return
    if isinstance(heard, Inbound):
        assert tidy.is_storable(heard.source + heard.destination + wire.decode(heard.payload, heard.coding))
    elif heard:
        assert tidy.is_storable("".join([heard.carrier_id, *heard.addresses, *heard.outcome]))


@given(damaged(b"".join(pdu.Pdu(5, 0, 1, body).encode() for body in BODIES)), st.integers(1, 40))
def test_framing_does_not_depend_on_how_a_damaged_stream_is_cut(stream, size):
    async def heard(size):
        found = []
        session = Session(lambda session, request: found.append(request) or True, 30)
        session.connection_made(mock.Mock())
        for start in range(0, len(stream), size):
            session.data_received(stream[start : start + size])
        return found, session.is_open

    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(asyncio.run, heard(size)).result() == thread.submit(asyncio.run, heard(9999)).result()


@given(st.sampled_from([with_content(SUBMIT, "Śpi", b"\x89PNG"), (SUBMIT.encode(), "text/xml")]), st.data())
def test_damaged_mm7(whole, data):
    try:
        message = soap.read(whole[1], data.draw(damaged(whole[0])))
    except soap.Unreadable:
        return
    assert tidy.is_storable("".join([message.text, *message.addresses("To"), *(file.name for file in message.files)]))
    assert soap.read("text/xml", soap.response(message)).transaction_id == message.transaction_id


def test_mm7_expands_no_entity():
    with pytest.raises(soap.Unreadable):
        soap.read("text/xml", SUBMIT.replace("?>", '?><!DOCTYPE e [<!ENTITY a "b">]>').replace("Kot", "&a;").encode())
