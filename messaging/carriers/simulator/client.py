import json

import smpp34

from messaging.carriers.base import Outgoing
from messaging.carriers.smpp.client import SmppConnection
from messaging.carriers.smpp.pdu import Tag
from messaging.text.kinds import SMS
from messaging.text.parts import split


class SimulatorConnection(SmppConnection):
    """The simulator takes every type of message over SMPP."""

    def _submit_body(self, message: Outgoing, number: int) -> bytes:
        if message.send.type not in SMS:
            send = message.send
            described = {
                "type": send.type,
                "phone": message.phone,
                "subject": send.subject,
                "text": message.text,
                "files": [each.id for each in send.files],
            }
            message = message._replace(
                phone="0" if "@" in message.phone else message.phone,
                text=json.dumps(described, ensure_ascii=False),
                parts=split(""),
            )
        return super()._submit_body(message, number)

    def _extras(self, message: Outgoing) -> list[smpp34.Tlv]:
        media = [] if message.send.type in SMS else [smpp34.Tlv(Tag.MEDIA, message.text.encode())]
        return [smpp34.Tlv(Tag.CUSTOMER, message.send.customer_id.to_bytes(8)), *media]
