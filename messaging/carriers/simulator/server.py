"""An SMSC on loopback, so that an installation with no carrier still runs the whole production path."""

import asyncio
import itertools
import json
import secrets
import time
from collections import deque
from collections.abc import Awaitable, Callable

from messaging.carriers.base import Inbound
from messaging.carriers.simulator.fates import DELIVERED, FAILING
from messaging.carriers.simulator.models import PhoneMessage
from messaging.carriers.smpp import pdu
from messaging.carriers.smpp.incoming import read_text
from messaging.carriers.smpp.pdu import Command, Pdu, Status, Tag
from messaging.carriers.smpp.session import Session
from messaging.text import wap, wire

SYSTEM_ID = "simulator"
MAX_WAITING = 5000


class Simulator:
    """An SMPP server that accepts parts, joins them as a phone would, gives them to `store`, and sends receipts."""

    def __init__(self, store: Callable[[list[PhoneMessage]], Awaitable[object]]) -> None:
        self.password = secrets.token_urlsafe(24)
        self.owed = 0  # Receipts that are not acknowledged yet.
        self._store = store
        self._bound: dict[Session, int] = {}
        self._ids = itertools.count(time.time_ns() // 1000)  # They do not repeat after a restart.
        self._unjoined: dict[tuple[object, ...], dict[int, bytes]] = {}
        self._arrived: list[PhoneMessage] = []
        self._receipts: deque[bytes] = deque()
        self._work = asyncio.Event()

    async def listen(self) -> asyncio.Server:
        """Start listening on a free loopback port."""
        return await asyncio.get_running_loop().create_server(lambda: Session(self._on_request, 60), "127.0.0.1", 0)

    async def deliver_forever(self) -> None:
        """Store the messages that have arrived, and send their receipts.

        A receipt follows the storing, so what shows as delivered is on the simulator's page.
        """
        while True:
            await self._work.wait()
            self._work.clear()
            arrived = self._arrived
            self._arrived = []
            due = len(self._receipts)
            if arrived:
                await self._store(arrived)
            receivers = [
                session for session, kind in self._bound.items() if kind != Command.BIND_TRANSMITTER and session.is_open
            ]
            if receivers:
                for _ in range(due):
                    self._send_receipt(receivers[0], self._receipts.popleft())

    def _send_receipt(self, session: Session, body: bytes) -> None:
        def on_response(response: Pdu | None) -> None:
            if response is None:
                self._receipts.append(body)
                self._work.set()
            else:
                self.owed -= 1

        session.request(Command.DELIVER_SM, body, on_response)

    def _on_request(self, session: Session, request: Pdu) -> bool:
        if request.command in pdu.BINDS:
            self._bind(session, request)
        elif request.command != Command.SUBMIT_SM:
            return False
        elif self._bound.get(session) in (None, Command.BIND_RECEIVER):
            session.respond(request, Status.NOT_BOUND)
        elif len(self._arrived) > MAX_WAITING:
            session.respond(request, Status.QUEUE_FULL)
        else:
            try:
                self._submit(session, request)
            except pdu.Malformed:
                session.respond(request, Status.INVALID_LENGTH)
        self._work.set()
        return True

    def _bind(self, session: Session, request: Pdu) -> None:
        if secrets.compare_digest(pdu.read_bind(request.body)[1], self.password.encode()):
            self._bound[session] = request.command
            session.ended.add_done_callback(lambda ended: self._bound.pop(session, None))
            session.respond(request, body=pdu.c_string(SYSTEM_ID))
        else:
            session.respond(request, Status.INVALID_PASSWORD)
            session.end("wrong password")

    def _submit(self, session: Session, request: Pdu) -> None:
        message = pdu.read_message(request)
        part = read_text(message)
        fate = FAILING.get(part.destination, DELIVERED)
        if fate.submit_status:
            session.respond(request, fate.submit_status)
            return
        carrier_id = f"{next(self._ids):x}"
        session.respond(request, body=pdu.c_string(carrier_id))
        tlvs = {tlv.tag: tlv.value for tlv in message.tlvs}
        customer = int.from_bytes(tlvs.get(Tag.CUSTOMER, b""))
        if fate.arrives and customer and Tag.MEDIA in tlvs:
            self._arrived.append(
                PhoneMessage(customer_id=customer, flash=False, parts=1, **json.loads(tlvs[Tag.MEDIA]))
            )
        elif fate.arrives and customer:
            self._arrive(customer, part)
        if fate.state and message.registered_delivery:
            self.owed += 1
            self._receipts.append(
                pdu.receipt_body(message.destination_addr, message.source_addr, carrier_id, fate.state, fate.word)
            )

    def _arrive(self, customer: int, part: Inbound) -> None:
        """Keep a part, and decode its message once all the parts have come."""
        reference, total, number = part.position or (0, 1, 1)
        key = customer, part.source, part.destination, reference, total
        payloads = self._unjoined.setdefault(key, {})
        payloads[number] = part.payload
        if len(payloads) < total:
            if len(self._unjoined) > MAX_WAITING:
                del self._unjoined[next(iter(self._unjoined))]
            return
        del self._unjoined[key]
        whole = b"".join(payload for _, payload in sorted(payloads.items()))
        url, text = wap.read(whole) or ("", wire.decode(whole, part.coding))
        self._arrived.append(
            PhoneMessage(
                customer_id=customer,
                phone=part.destination,
                source=part.source,
                text=text,
                wap_url=url,
                flash=part.coding == wire.FLASH,
                parts=total,
            )
        )
