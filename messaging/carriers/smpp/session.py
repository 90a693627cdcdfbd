"""One SMPP connection, for either end: framing, matching responses to requests, and keep-alive."""

import asyncio
from collections.abc import Callable
from typing import cast

from messaging.carriers.smpp.pdu import HEADER, LONGEST, RESPONSE, Command, Pdu, Status

OnResponse = Callable[[Pdu | None], None]  # None: the connection ended first.
# Returns False for a command that it does not know.
OnRequest = Callable[["Session", Pdu], bool]


class Session(asyncio.Protocol):
    """An SMPP session on one socket. It answers keep-alives and unbinds, and gives other requests to `on_request`.

    It ends if a response takes over `patience` seconds. The future `ended` then has the reason.
    """

    def __init__(self, on_request: OnRequest, patience: float) -> None:
        self._loop = asyncio.get_running_loop()
        self.ended: asyncio.Future[str] = self._loop.create_future()
        self._on_request = on_request
        self._patience = patience
        self._pending: dict[int, tuple[float, OnResponse]] = {}  # Oldest first.
        self._sequence = 0
        self._received = b""
        self._unsent: list[bytes] = []
        self._heard_at = self._loop.time()
        self._reason = ""
        self.is_open = True

    def request(self, command: Command, body: bytes, on_response: OnResponse) -> None:
        """Send a request. `on_response` is called later with its response, or with None if the session ends first."""
        if not self.is_open:
            self._loop.call_soon(on_response, None)
            return
        self._sequence = self._sequence % 0x7FFF_FFFF + 1
        self._pending[self._sequence] = self._loop.time(), on_response
        self._write(Pdu(command, 0, self._sequence, body))

    async def ask(self, command: Command, body: bytes = b"") -> Pdu | None:
        """Send a request and wait for its response. Return None if the session ends first."""
        answer: asyncio.Future[Pdu | None] = self._loop.create_future()
        self.request(command, body, lambda pdu: None if answer.done() else answer.set_result(pdu))
        return await answer

    def respond(self, request: Pdu, status: int = Status.OK, body: bytes = b"") -> None:
        """Answer one of the peer's requests."""
        self._write(Pdu(request.command | RESPONSE, status, request.sequence, body))

    def end(self, reason: str) -> None:
        """Send what is buffered and close the socket."""
        if self.is_open:
            self._flush()
            self._reason = reason
            self.is_open = False
            self._transport.close()
            # Closing waits for the peer to take what is buffered, which a dead peer never does.
            self._loop.call_later(1, self._transport.abort)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._watch()

    def connection_lost(self, error: Exception | None) -> None:
        self._reason = self._reason or str(error or "") or "the peer closed the connection"
        self.is_open = False
        self._watchdog.cancel()
        pending = self._pending
        self._pending = {}
        for _sent_at, on_response in pending.values():
            on_response(None)
        self.ended.set_result(self._reason)

    def data_received(self, data: bytes) -> None:
        """Handle each whole packet that has come, and keep the rest for the next call."""
        self._heard_at = self._loop.time()
        data = self._received + data
        start = 0
        while len(data) - start >= HEADER.size and self.is_open:
            length, command, status, sequence = HEADER.unpack_from(data, start)
            if not HEADER.size <= length <= LONGEST:  # There is no telling where the next one starts.
                self._write(Pdu(Command.GENERIC_NACK, Status.INVALID_LENGTH, sequence))
                self.end("the peer does not speak SMPP")
            elif len(data) - start < length:
                break
            else:
                self._handle(Pdu(command, status, sequence, data[start + HEADER.size : start + length]))
                start += length
        self._received = data[start:]

    def _handle(self, pdu: Pdu) -> None:
        if pdu.command & RESPONSE:
            if waiting := self._pending.pop(pdu.sequence, None):
                _sent_at, on_response = waiting
                on_response(pdu)
        elif pdu.command == Command.ENQUIRE_LINK:
            self.respond(pdu)
        elif pdu.command == Command.UNBIND:
            self.respond(pdu)
            self.end("the peer unbound")
        elif pdu.command != Command.ALERT_NOTIFICATION and not self._on_request(self, pdu):
            self._write(Pdu(Command.GENERIC_NACK, Status.INVALID_COMMAND, pdu.sequence))

    def _write(self, pdu: Pdu) -> None:
        """Buffer a packet, so that what one turn of the loop writes goes out in one system call."""
        if not self._unsent:
            self._loop.call_soon(self._flush)
        self._unsent.append(pdu.encode())

    def _flush(self) -> None:
        if self._unsent and self.is_open:
            self._transport.write(b"".join(self._unsent))
        self._unsent.clear()

    def _watch(self) -> None:
        """End the session if a response is overdue, or send a keep-alive if the peer has been silent."""
        self._watchdog = self._loop.call_later(min(1.0, self._patience / 4), self._watch)
        overdue = self._loop.time() - self._patience
        if self._pending:
            oldest_sent_at, _on_response = next(iter(self._pending.values()))
            if oldest_sent_at < overdue:
                self.end(f"no response for {self._patience:g} s")
        elif self._heard_at < overdue:
            self.request(Command.ENQUIRE_LINK, b"", lambda response: None)
