"""SMPP 3.4 framing and constants. The bodies of submit_sm and deliver_sm are left to smpp34."""

import struct
import time
from enum import IntEnum
from typing import NamedTuple

import smpp34

HEADER = struct.Struct(">IIII")
RESPONSE = 0x8000_0000
LONGEST = 70_000  # message_payload holds up to 64 KB.
HAS_HEADER = 0x40  # In esm_class.


_PRINTABLE = bytes(code if 32 <= code < 127 else ord("?") for code in range(256))


class Command(IntEnum):
    """The ids of the commands that we use. A response has its request's id with the `RESPONSE` bit set."""

    BIND_RECEIVER = 0x01
    BIND_TRANSMITTER = 0x02
    SUBMIT_SM = 0x04
    DELIVER_SM = 0x05
    UNBIND = 0x06
    BIND_TRANSCEIVER = 0x09
    ENQUIRE_LINK = 0x15
    ALERT_NOTIFICATION = 0x102
    DATA_SM = 0x103
    GENERIC_NACK = RESPONSE


BINDS = (Command.BIND_TRANSCEIVER, Command.BIND_TRANSMITTER, Command.BIND_RECEIVER)


class Status(IntEnum):
    """The values of a response's command_status that we give or tell apart."""

    OK = 0x00
    INVALID_MESSAGE_LENGTH = 0x01
    INVALID_LENGTH = 0x02
    INVALID_COMMAND = 0x03
    NOT_BOUND = 0x04
    ALREADY_BOUND = 0x05
    SYSTEM_ERROR = 0x08
    INVALID_SOURCE = 0x0A
    INVALID_DESTINATION = 0x0B
    BIND_FAILED = 0x0D
    INVALID_PASSWORD = 0x0E
    INVALID_SYSTEM_ID = 0x0F
    QUEUE_FULL = 0x14
    SUBMIT_FAILED = 0x45
    THROTTLED = 0x58
    INVALID_SCHEDULE = 0x61
    TEMPORARY_ERROR = 0x64
    PERMANENT_ERROR = 0x65


class Tag(IntEnum):
    """The tags of a message's optional fields (TLVs)."""

    RECEIPTED_MESSAGE_ID = 0x001E
    SAR_MSG_REF_NUM = 0x020C
    SAR_TOTAL_SEGMENTS = 0x020E
    SAR_SEGMENT_SEQNUM = 0x020F
    NETWORK_ERROR_CODE = 0x0423
    MESSAGE_PAYLOAD = 0x0424
    MESSAGE_STATE = 0x0427
    CUSTOMER = 0x1400  # Ours: tells the simulator whose page shows the message. Never sent to a carrier.
    MEDIA = 0x1401  # Likewise: a message that is not an SMS, as JSON.


class Pdu(NamedTuple):
    """One SMPP packet (protocol data unit). A response has the sequence number of its request."""

    command: int
    status: int
    sequence: int
    body: bytes = b""

    def encode(self) -> bytes:
        """Return the packet as it goes over the wire, with its header."""
        return HEADER.pack(HEADER.size + len(self.body), self.command, self.status, self.sequence) + self.body


class Malformed(ValueError):
    """A packet's body cannot be read."""


def status_name(status: int) -> str:
    """Spell a status for people, such as "0x0E invalid password"."""
    name = next((known.name for known in Status if known == status), "")
    return f"0x{status:02X} {name.lower().replace('_', ' ')}".strip()


def c_string(text: str) -> bytes:
    """Encode a text as SMPP does: ASCII, ended by a NUL."""
    return text.encode("ascii", "replace") + b"\0"


def read_string(data: bytes) -> str:
    """Read up to the first NUL, as printable ASCII of a sane length, whatever the peer sent."""
    return data.partition(b"\0")[0][:128].strip().translate(_PRINTABLE).decode()


def bind_body(system_id: str, password: str, system_type: str) -> bytes:
    """Build the body of a request to log in, for SMPP 3.4."""
    return c_string(system_id) + c_string(password) + c_string(system_type) + b"\x34\0\0\0"


def receipt_body(recipient: str, sender: str, id: str, state: int, word: str) -> bytes:
    """Build the body of a deliver_sm that reports a message's final state, both in its text and in TLVs."""
    now = time.strftime("%y%m%d%H%M")
    delivered, error = ("001", "000") if word == "DELIVRD" else ("000", "001")
    text = f"id:{id} sub:001 dlvrd:{delivered} submit date:{now} done date:{now} stat:{word} err:{error} text:"
    tlvs = [smpp34.Tlv(Tag.RECEIPTED_MESSAGE_ID, c_string(id)), smpp34.Tlv(Tag.MESSAGE_STATE, bytes([state]))]
    return smpp34.DeliverSm(recipient, sender, text.encode(), esm_class=0x04, tlvs=tlvs).encode()[HEADER.size :]


def read_bind(body: bytes) -> tuple[bytes, bytes]:
    """Return the system_id and the password of a request to log in."""
    system_id, _, rest = body.partition(b"\0")
    return system_id, rest.partition(b"\0")[0]


def read_message(pdu: Pdu) -> smpp34.SubmitSm | smpp34.DeliverSm:
    """Decode a submit_sm, deliver_sm or data_sm, or raise Malformed."""
    if pdu.command == Command.DATA_SM:
        pdu = pdu._replace(command=Command.DELIVER_SM, body=_as_deliver_sm(pdu.body))
    try:
        message = smpp34.decode(pdu._replace(status=0).encode())
    except (smpp34.SmppError, ValueError) as error:
        raise Malformed(str(error)) from None
    if isinstance(message, smpp34.RawPdu):
        raise Malformed("not a message")
    return message


def _as_deliver_sm(body: bytes) -> bytes:
    """data_sm is deliver_sm without some fields. Put them in, empty."""
    try:
        end = body.index(0) + 1  # service_type
        for _address in range(2):
            end = body.index(0, end + 2) + 1
        esm_class, registered_delivery, coding = body[end : end + 3]
    except ValueError:
        raise Malformed("data_sm is cut short") from None
    return body[:end] + bytes((esm_class, 0, 0, 0, 0, registered_delivery, 0, coding, 0, 0)) + body[end + 3 :]
