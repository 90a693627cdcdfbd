"""The connection that dispatch uses for the built-in simulator's link."""

import asyncio
import contextlib
import copy
import json

import smpp34

from messaging.carriers.base import Listener, Outgoing
from messaging.carriers.models import Link
from messaging.carriers.simulator.models import PhoneMessage
from messaging.carriers.simulator.server import Simulator
from messaging.carriers.smpp.client import SmppConnection
from messaging.carriers.smpp.pdu import Tag
from messaging.text.kinds import SMS
from messaging.text.parts import split
from panel.background import DatabaseThread


class SimulatorConnection(SmppConnection):
    """Starts a simulator on a loopback port of its own, and gives it every type of message over SMPP."""

    def __init__(self, link: Link, listener: Listener) -> None:
        super().__init__(copy.copy(link), listener)
        self._running = contextlib.AsyncExitStack()
        self._database = DatabaseThread("simulator")
        self._simulator = Simulator(lambda arrived: self._database.insist(PhoneMessage.unscoped.bulk_create, arrived))

    async def open(self) -> None:
        """Start the simulator, and bind to it as to any SMSC."""
        await self._running.enter_async_context(self._database)
        server = await self._simulator.listen()
        link = self._link
        self._running.callback(server.close)
        self._running.callback(asyncio.create_task(self._simulator.deliver_forever()).cancel)
        link.host, link.port = server.sockets[0].getsockname()
        link.password = self._simulator.password
        link.tls = False
        await super().open()

    async def close(self) -> None:
        """Unbind, and stop the simulator.

        Its receipts would end with it, so they get a moment to come.
        """
        for _ in range(100):
            if self._simulator.owed and self.is_open:
                await asyncio.sleep(0.02)
        await super().close()
        await self._running.aclose()

    def _submit_body(self, message: Outgoing, number: int) -> bytes:
        if message.send.type not in SMS:
            send = message.send
            described = {
                "type": send.type,
                "phone": message.phone,
                "subject": send.subject,
                "text": message.text,
                "files": [file.id for file in send.files],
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
