"""Reading what an SMSC delivers: a receipt or an inbound message."""

import re

import smpp34

from messaging.carriers.base import Inbound, Receipt
from messaging.carriers.smpp.pdu import HAS_HEADER, Tag, read_string
from messaging.text import tidy, wire
from messaging.text.outcomes import MessageStatus, Outcome, Reason

MESSAGE_TYPE = 0x3C  # The bits of esm_class that are zero in an ordinary message.
_SAR = (Tag.SAR_MSG_REF_NUM, Tag.SAR_TOTAL_SEGMENTS, Tag.SAR_SEGMENT_SEQNUM)
_FIELD = re.compile(r"(?<![a-z])(id|stat(?:us|e)?|err(?:or)?)\s*[:=]\s*([^\s,;]+)", re.IGNORECASE)
_QUOTED_TEXT = re.compile(r"(?<![a-z])text\s*[:=]", re.IGNORECASE)
# message_state, and the start of its word. ENROUTE and ACCEPTD are left out: a later receipt follows them.
_FINAL = [
    (2, "DELIV", MessageStatus.DELIVERED, ""),
    (3, "EXPIR", MessageStatus.EXPIRED, Reason.PHONE_UNREACHABLE),
    (4, "DELET", MessageStatus.UNDELIVERED, Reason.NETWORK_REJECTED),
    (5, "UNDEL", MessageStatus.UNDELIVERED, Reason.UNDELIVERABLE),
    (5, "FAIL", MessageStatus.UNDELIVERED, Reason.UNDELIVERABLE),
    (7, "UNKNO", MessageStatus.UNKNOWN, Reason.NO_RECEIPT),
    (8, "REJEC", MessageStatus.UNDELIVERED, Reason.NETWORK_REJECTED),
]

Message = smpp34.DeliverSm | smpp34.SubmitSm


def read_delivery(message: Message) -> Receipt | Inbound | None:
    """Read a deliver_sm as a receipt or an inbound message. Return None for a receipt that settles nothing."""
    tlvs = {tlv.tag: tlv.value for tlv in message.tlvs}
    if message.esm_class & MESSAGE_TYPE or Tag.RECEIPTED_MESSAGE_ID in tlvs:
        return _receipt(message, tlvs)
    return read_text(message)


def read_text(message: Message) -> Inbound:
    """Read an ordinary message's addresses and payload, and its position if it is a part of a long one."""
    tlvs = {tlv.tag: tlv.value for tlv in message.tlvs}
    payload = _user_data(message, tlvs)
    position = None
    if message.esm_class & HAS_HEADER:
        position, payload = wire.read_header(payload)
    if position is None and all(tag in tlvs for tag in _SAR):
        position = wire.Position(*(int.from_bytes(tlvs[tag][-2:]) for tag in _SAR))
    if position and not 1 <= position.number <= position.total <= 255:
        position = None  # The standard says to ignore such a header.
    return Inbound(
        international(message.source_addr, message.source_addr_ton),
        international(message.destination_addr, message.dest_addr_ton),
        message.data_coding,
        payload,
        position,
    )


def _user_data(message: Message, tlvs: dict[int, bytes]) -> bytes:
    return tlvs.get(Tag.MESSAGE_PAYLOAD) or message.short_message


def international(address: str, ton: int = 0) -> str:
    """Turn a carrier's spelling of a number into E.164. Names and short numbers stay as they are."""
    address = tidy.storable(address[:64])
    if not address.isdecimal() or len(address) < 9:
        return address
    if address.startswith("00"):
        return "+" + address[2:]
    return "+48" + address if len(address) == 9 and ton != 1 else "+" + address


def _receipt(message: Message, tlvs: dict[int, bytes]) -> Receipt | None:
    """Read a receipt from its optional fields (TLVs), or failing those from its text. None unless it is final."""
    # Some carriers repeat the message's data coding over an ASCII text, and some do send UCS-2.
    text = _user_data(message, tlvs).replace(b"\0", b"").decode("ascii", "replace")
    fields = {name[:3].lower(): value for name, value in _FIELD.findall(_QUOTED_TEXT.split(text)[0])}
    exact_id = read_string(tlvs.get(Tag.RECEIPTED_MESSAGE_ID, b""))
    carrier_id = exact_id or read_string(fields.get("id", "").encode())
    word = fields.get("sta", "").upper()
    state = int.from_bytes(tlvs.get(Tag.MESSAGE_STATE, b"")[-4:]) or (int(word) if re.fullmatch("[0-9]", word) else 0)
    for number, start, status, reason in _FINAL:
        if carrier_id and (number == state if state else word.startswith(start)):
            error = tlvs.get(Tag.NETWORK_ERROR_CODE)
            code = str(int.from_bytes(error[1:3])) if error else fields.get("err", "")[:16]
            outcome = Outcome(status.value, str(reason), code if reason else "")
            addresses = tuple(
                tidy.storable(address[:64]) for address in (message.source_addr, message.destination_addr)
            )
            return Receipt(carrier_id, not exact_id, addresses, outcome)
    return None
