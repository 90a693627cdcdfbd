"""The SMPP server for customers. Each connection has its own limits, so none can harm another."""

import asyncio
import contextlib
import logging
import ssl
from collections import Counter
from collections.abc import AsyncIterator, Sequence
from typing import Any

from django import db

from messaging.carriers.smpp import pdu
from messaging.carriers.smpp.pdu import Command, Pdu, Status
from messaging.carriers.smpp.session import Session
from messaging.gateways.direct import accounts, submissions
from messaging.sends.writing.writer import write_async
from panel import sql
from panel.background import DatabaseThread
from panel.errors import Refusal

logger = logging.getLogger(__name__)

PATIENCE = 30
BIND_WITHIN = 10
POLL_SECONDS = 0.5
WINDOW = 100
MAX_UNBOUND_FROM_ONE_ADDRESS = 20
WRITERS = 4


class Server:
    """What all connections of one SMPP server share: its database threads, and the binds that are in use."""

    def __init__(self, control: DatabaseThread, writers: Sequence[DatabaseThread]) -> None:
        self.control = control
        self.writers = writers
        self.unbound: Counter[str] = Counter()
        self._slots: set[tuple[int, int]] = set()

    def take_slot(self, login: str, password: str, address: str) -> tuple[int, int] | None:
        """Log a client in and take one of its account's binds. Return (account id, slot), or None if all are in use.

        Call it on the control thread, whose advisory locks keep the limit of binds across machines.
        """
        account = accounts.log_in(login, password, address)
        for slot in ((account.id, number) for number in range(account.binds)):
            if slot not in self._slots and sql.value("SELECT pg_try_advisory_lock(hashtext(%s))", [f"smpp:{slot}"]):
                self._slots.add(slot)
                return slot
        return None

    def free_slot(self, slot: tuple[int, int]) -> None:
        """Give back a bind that `take_slot` took. Call it on the control thread."""
        self._slots.discard(slot)
        sql.rows("SELECT pg_advisory_unlock(hashtext(%s))", [f"smpp:{slot}"])


class CustomerSession(Session):
    """One customer's connection. After its bind, it takes their messages and delivers what waits for them."""

    def __init__(self, server: Server) -> None:
        super().__init__(lambda session, request: self._queue(request), PATIENCE)
        self._server = server
        self._requests: asyncio.Queue[Pdu] = asyncio.Queue(WINDOW)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self._address = (transport.get_extra_info("peername") or [""])[0].removeprefix("::ffff:")
        self._serving = asyncio.create_task(self._serve())

    def pause_writing(self) -> None:
        self._transport.pause_reading()  # A peer that does not read gets no further answers to pile up.

    def resume_writing(self) -> None:
        self._transport.resume_reading()

    def _queue(self, request: Pdu) -> bool:
        if request.command not in (*pdu.BINDS, Command.SUBMIT_SM):
            return False
        try:
            self._requests.put_nowait(request)
        except asyncio.QueueFull:
            self.respond(request, Status.THROTTLED)
        return True

    async def _serve(self) -> None:
        """Wait for the bind, and then serve the connection until it ends."""
        server = self._server
        slot = None
        try:
            server.unbound[self._address] += 1
            try:
                if (
                    server.unbound[self._address] > MAX_UNBOUND_FROM_ONE_ADDRESS
                    or (bind := await self._next_request(BIND_WITHIN)) is None
                ):
                    return
                slot = await self._bind(bind)
            finally:
                server.unbound -= {self._address: 1}
            if slot:
                async with asyncio.TaskGroup() as tasks:
                    tasks.create_task(self._answer(slot[0], may_submit=bind.command != Command.BIND_RECEIVER))
                    if bind.command != Command.BIND_TRANSMITTER:
                        tasks.create_task(self._deliver(slot[0]))
        except Exception:
            logger.exception("A customer's SMPP connection failed.")
        finally:
            self.end("closed")
            if slot:
                await server.control.insist(server.free_slot, slot)

    async def _next_request(self, seconds: float | None = None) -> Pdu | None:
        """Wait for the client's next request. Return None once the connection has ended, or the time has passed."""
        getting = asyncio.create_task(self._requests.get())
        either: list[asyncio.Future[Any]] = [getting, self.ended]
        await asyncio.wait(either, timeout=seconds, return_when=asyncio.FIRST_COMPLETED)
        return None if getting.cancel() or not self.is_open else getting.result()

    async def _bind(self, request: Pdu) -> tuple[int, int] | None:
        slot = None
        status = Status.NOT_BOUND
        if request.command in pdu.BINDS:
            login, password = (field[:64].decode("ascii", "replace") for field in pdu.read_bind(request.body))
            try:
                slot = await self._server.control.call(self._server.take_slot, login, password, self._address)
                status = Status.OK if slot else Status.BIND_FAILED
            except Refusal as refusal:
                status = Status.INVALID_PASSWORD if refusal.status == 401 else Status.BIND_FAILED
        self.respond(request, status, pdu.c_string("PanelKlienta"))
        return slot

    async def _answer(self, account_id: int, may_submit: bool) -> None:
        """Answer a bound client's requests, one at a time."""
        while request := await self._next_request():
            status = Status.NOT_BOUND if request.command == Command.SUBMIT_SM else Status.ALREADY_BOUND
            message_id = ""
            if request.command == Command.SUBMIT_SM and may_submit:
                try:
                    status, message_id = await self._submit(account_id, request)
                except pdu.Malformed:
                    status = Status.INVALID_LENGTH
                except db.Error:
                    status = Status.SYSTEM_ERROR
            self.respond(request, status, pdu.c_string(message_id))

    async def _submit(self, account_id: int, request: Pdu) -> tuple[Status, str]:
        """Admit and store a submit_sm, and return the status and id for its response.

        Returns once the message is committed. Meanwhile it holds no thread that another account needs.
        """
        database = self._server.writers[account_id % len(self._server.writers)]
        submission = await database.call(submissions.prepare, account_id, pdu.read_message(request))
        if submission.admitted is None:
            return submission.answer()
        try:
            return submission.answer(await write_async(submission.admitted))
        except Refusal as refusal:
            return (await database.call(submissions.refused, refusal, submission.part)).answer()

    async def _deliver(self, account_id: int) -> None:
        """Keep sending the account's receipts and inbound messages to the client.

        A receipt is forgotten only once the customer has acknowledged it.
        """
        control = self._server.control
        while self.is_open:
            waiting = await control.insist(submissions.waiting_for, account_id)
            if waiting is None:
                self.end("revoked")
            elif waiting:
                results = await asyncio.gather(*(self._hand_over(bodies) for _id, bodies in waiting))
                taken = []
                refused = []
                for (delivery_id, _bodies), was_taken in zip(waiting, results, strict=True):
                    if was_taken:
                        taken.append(delivery_id)
                    else:
                        refused.append(delivery_id)
                await control.insist(submissions.settle, taken, refused)
            else:
                await asyncio.wait([self.ended], timeout=POLL_SECONDS)

    async def _hand_over(self, bodies: Sequence[bytes]) -> bool:
        """Send the deliver_sm of one delivery, and return whether the client accepted them all."""
        answers = [await self.ask(Command.DELIVER_SM, body) for body in bodies]
        return all(answer and answer.status == Status.OK for answer in answers)


@contextlib.asynccontextmanager
async def listening(host: str, port: int, certificate: str = "") -> AsyncIterator[asyncio.Server]:
    """Run the SMPP server for as long as the block lasts.

    `certificate` is a PEM file with the chain and its key. With one, only TLS is spoken.
    """
    tls: dict[str, Any] = {}
    if certificate:
        tls = {"ssl": ssl.create_default_context(ssl.Purpose.CLIENT_AUTH), "ssl_handshake_timeout": BIND_WITHIN}
        tls["ssl"].load_cert_chain(certificate)
    async with contextlib.AsyncExitStack() as stack:
        control, *writers = [await stack.enter_async_context(DatabaseThread("smpp")) for _ in range(WRITERS + 1)]
        server = Server(control, writers)
        yield await stack.enter_async_context(
            await asyncio.get_running_loop().create_server(lambda: CustomerSession(server), host, port, **tls)
        )
