"""A response, which a thread writes at its own speed while the event loop sends it at the client's."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from typing import Any

from panel.web.environ import Environ
from panel.web.spool import Spool

Application = Callable[[Environ, Callable[..., Any]], Iterable[bytes]]
Send = Callable[[dict[str, Any]], Awaitable[None]]
Receive = Callable[[], Awaitable[dict[str, Any]]]


class Reply:
    def __init__(self, body: Spool) -> None:
        self._body = body
        self._status = 500
        self._headers: list[tuple[bytes, bytes]] = []
        self._error: BaseException | None = None
        self._is_written = self._is_unwanted = False
        self._loop = asyncio.get_running_loop()
        self._changed = asyncio.Event()

    def write(self, application: Application, environ: Environ) -> None:
        """Runs the application to the end of its response. This is the thread's part."""
        try:
            chunks = application(environ, self._start_response)
            try:
                self._spool(chunks)
            finally:
                if hasattr(chunks, "close"):
                    chunks.close()
        except BaseException as error:
            self._error = error
        self._is_written = True
        self._loop.call_soon_threadsafe(self._changed.set)

    def _start_response(self, status: str, headers: list[tuple[str, str]], exc_info: object = None) -> None:
        self._status = int(status[:3])
        self._headers = [(name.lower().encode("latin-1"), value.strip().encode("latin-1")) for name, value in headers]

    def _spool(self, chunks: Iterable[bytes]) -> None:
        if self._status in (204, 304):
            self._headers = [header for header in self._headers if header[0] != b"content-length"]
            return
        for count, chunk in enumerate(chunks):
            if self._is_unwanted:
                return
            self._body.append(chunk)
            if count:  # A response in one piece, as most are, wakes the loop only once.
                self._loop.call_soon_threadsafe(self._changed.set)

    async def send(self, receive: Receive, send: Send, can_stream: bool, must_close: bool) -> None:
        """Sends what the thread writes, and returns only once the thread is done.

        If the application fails, so does this. The connection is then cut, so half a download never looks whole.
        """
        await self._wait()
        while not (can_stream or self._is_written):
            await self._wait()
        if self._error:
            raise self._error
        if must_close:
            self._headers.append((b"connection", b"close"))
        is_whole = self._is_written
        if is_whole and self._status not in (204, 304) and b"content-length" not in dict(self._headers):
            self._headers.append((b"content-length", b"%d" % self._body.size))
        await send({"type": "http.response.start", "status": self._status, "headers": self._headers})
        if is_whole and not self._body.is_large:
            await send({"type": "http.response.body", "body": self._body.read(0)})
        else:
            await self._stream(receive, send)

    async def _stream(self, receive: Receive, send: Send) -> None:
        watcher = asyncio.create_task(self._notice_leaving(receive))
        sent = 0
        try:
            while not (self._is_written and (self._is_unwanted or sent == self._body.size)):
                if self._is_unwanted or sent == self._body.size:
                    await self._wait()
                    continue
                piece = self._body.read(sent)
                sent += len(piece)
                await send({"type": "http.response.body", "body": piece, "more_body": True})
                await asyncio.sleep(0)  # A fast reader must not keep the loop to itself.
        finally:
            watcher.cancel()
        if self._error:
            raise self._error
        await send({"type": "http.response.body"})

    async def _notice_leaving(self, receive: Receive) -> None:
        while (await receive())["type"] != "http.disconnect":
            pass
        self._is_unwanted = True

    async def _wait(self) -> None:
        await self._changed.wait()
        self._changed.clear()
