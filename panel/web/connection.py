"""One HTTP connection: uvicorn's protocol, with limits on how long and how much a client may make it wait."""

import asyncio
import time
from collections import defaultdict
from typing import Any
from urllib.parse import quote_from_bytes

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

MAX_CONNECTIONS = 2000  # In one process.
MAX_HEADER_BYTES = 64 * 2**10
MAX_HEADER_SECONDS = 20
MAX_UNREAD_SECONDS = 300
CHECK_SECONDS = 1.0
_ASCII = bytes(range(128))


class Connection(HttpToolsProtocol):
    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._header_bytes = 0
        self._expects_request_line = True
        self._answered_at = self._read_at = time.monotonic()
        self._timer = self.loop.call_later(CHECK_SECONDS, self._check_deadlines)
        if len(self.connections) > MAX_CONNECTIONS:
            self._make_room()

    def connection_lost(self, exc: Exception | None) -> None:
        self._timer.cancel()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        self._unset_keepalive_if_required()
        if self._expects_request_line and not data.isascii():
            data = _with_first_line_escaped(data)
        self._header_bytes += len(data)  # Until the parser reports that they were something else.
        try:
            self.parser.feed_data(data)
        except httptools.HttpParserUpgrade as upgrade:
            self._parse_again_without_upgrade(data[upgrade.args[0] :])
        except httptools.HttpParserError:
            self.send_400_response("This is not a valid HTTP request.")
        else:
            if self._header_bytes > MAX_HEADER_BYTES:
                self.send_400_response("The address and the headers may have at most 64 KB.")

    def eof_received(self) -> bool:  # type: ignore[override]
        """Keeps the connection open for a client that shuts its sending side and then waits for the answer."""
        if self._is_between_requests() or self.cycle.more_body:
            return False
        self.cycle.keep_alive = False
        return True

    def on_headers_complete(self) -> None:
        self._header_bytes = 0
        self._expects_request_line = False
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._header_bytes = 0
        super().on_body(body)

    def on_message_complete(self) -> None:
        self._expects_request_line = True
        super().on_message_complete()

    def on_response_complete(self) -> None:
        self._answered_at = time.monotonic()
        super().on_response_complete()

    def resume_writing(self) -> None:
        self._read_at = time.monotonic()
        super().resume_writing()

    def _should_upgrade(self) -> bool:
        """Makes uvicorn leave every request with `Upgrade` to `_parse_again_without_upgrade`."""
        return True

    def _parse_again_without_upgrade(self, rest: bytes) -> None:
        """Serves an offer of another protocol as a plain request. Java's client offers HTTP/2 with each one.

        The parser would otherwise take the body for the new protocol's, and drop it.
        """
        if self.scope["method"] == "CONNECT":
            self.send_400_response("This is not a proxy.")
            return
        lines = [b"%b %b HTTP/%b" % (self.scope["method"].encode(), self.url, self.scope["http_version"].encode())]
        lines += [name + b": " + value for name, value in self.headers if name != b"upgrade"]
        self.parser = httptools.HttpRequestParser(self)
        self.data_received(b"\r\n".join([*lines, b"", rest]))

    def _is_between_requests(self) -> bool:
        return self.cycle is None or self.cycle.response_complete

    def _check_deadlines(self) -> None:
        now = time.monotonic()
        self._timer = self.loop.call_later(CHECK_SECONDS, self._check_deadlines)
        if not self.transport.get_write_buffer_size():
            self._read_at = now
        if now - self._read_at > MAX_UNREAD_SECONDS:
            self.transport.abort()
        elif self._is_between_requests() and now - self._answered_at > MAX_HEADER_SECONDS:
            self.transport.close()

    def _make_room(self) -> None:
        """Drops the stalest connection of the address that keeps the most of them waiting."""
        waiting: dict[Any, list[Connection]] = defaultdict(list)
        for each in self.connections:
            if isinstance(each, Connection) and each._waits_for_client():
                waiting[each.client and each.client[0]].append(each)
        crowd = max(waiting.values(), key=len)
        stalest = min(crowd, key=lambda each: each._answered_at)
        self.connections.discard(stalest)
        stalest.transport.abort()

    def _waits_for_client(self) -> bool:
        return self._is_between_requests() or self.cycle.more_body or self.flow.write_paused


def _with_first_line_escaped(data: bytes) -> bytes:
    """The parser refuses raw Polish letters in an address, and simple clients of the gateways send them."""
    line, end, rest = data.partition(b"\n")
    return quote_from_bytes(line, _ASCII).encode() + end + rest
