"""The ASGI application in front of Django. A request gets a thread only once all of it has arrived."""

import asyncio
import contextlib
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from django.utils.translation import gettext_lazy as _

from panel import outages
from panel.conversions import current_caller
from panel.errors import Refusal
from panel.tables import files
from panel.web.callers import Callers
from panel.web.environ import Environ, environ_of
from panel.web.reply import Application, Receive, Reply, Send
from panel.web.spool import Spool
from panel.web.threads import Lane, SharedThreads

MAX_BODY_BYTES = files.MAX_BYTES + 2**20  # The largest file, and the form around it.
MAX_PAUSE_SECONDS = 30
MIN_BYTES_A_SECOND = 500
MAX_OPEN_REQUESTS = 1000  # Of one caller, in one process.
MAX_SPOOLED_BYTES = 2 * 2**30  # Of one caller's uploads and unread downloads, in one process.
# Under this key of the environ is the reason not to serve a request. Django words the answer.
REFUSAL = "panel.refusal"


class ClientLeft(Exception):
    pass


class Front:
    def __init__(self, application: Application, threads: int, proxies: Collection[str] = ()) -> None:
        self._application = application
        self._proxies = proxies
        self._threads = SharedThreads(threads)
        self._callers = Callers()
        self._spools: dict[str, set[Spool]] = {}

    async def __call__(self, scope: Mapping[str, Any], receive: Receive, send: Send) -> None:
        environ = environ_of(scope, self._proxies)
        caller = self._callers.name(environ)
        with self._spool(caller) as body, self._spool(caller) as answer:
            try:
                await self._read_body(environ, receive, body, caller)
            except ClientLeft:
                return
            except Refusal as refusal:
                environ[REFUSAL] = refusal
            body.file.seek(0)
            environ["wsgi.input"] = body.file
            environ["CONTENT_LENGTH"] = "0" if REFUSAL in environ else str(body.size)
            # After any other refusal the rest of the body is read and dropped, so that its sender gets the answer.
            is_stalled = REFUSAL in environ and environ[REFUSAL].status == 408
            reply = Reply(answer)
            lane = Lane("refused") if REFUSAL in environ else Lane(caller, body.is_large)
            self._threads.submit(lane, lambda: self._serve(environ, reply, caller))
            await reply.send(receive, send, can_stream=scope["http_version"] != "1.0", must_close=is_stalled)
        self._callers.learn(environ)

    def _serve(self, environ: Environ, reply: Reply, caller: str) -> None:
        current_caller.set(caller)
        if self._holds_too_much(caller):
            environ.setdefault(REFUSAL, _too_many_transfers())
        reply.write(self._application, environ)

    async def _read_body(self, environ: Environ, receive: Receive, body: Spool, caller: str) -> None:
        if int(environ.get("CONTENT_LENGTH") or 0) > MAX_BODY_BYTES:
            raise files.too_large()
        if len(self._spools[caller]) > 2 * MAX_OPEN_REQUESTS:  # Each has a spool for either direction.
            raise _too_many_transfers()
        clock = asyncio.get_running_loop().time
        deadline = clock() + MAX_PAUSE_SECONDS
        while True:
            message = await _next_message(receive, deadline)
            try:
                body.append(message["body"])
            except OSError as error:
                raise outages.cannot_store() from error
            if body.size > MAX_BODY_BYTES:
                raise files.too_large()
            if not message["more_body"]:
                return
            if body.is_large and self._holds_too_much(caller):
                raise _too_many_transfers()
            # Each byte buys a little time, so a trickle runs out of it as silence does.
            deadline = min(deadline + len(message["body"]) / MIN_BYTES_A_SECOND, clock() + MAX_PAUSE_SECONDS)

    @contextlib.contextmanager
    def _spool(self, caller: str) -> Iterator[Spool]:
        spool = Spool()
        self._spools.setdefault(caller, set()).add(spool)
        try:
            yield spool
        finally:
            self._spools[caller].remove(spool)
            if not self._spools[caller]:
                del self._spools[caller]
            with contextlib.suppress(OSError):  # Closing flushes, which a full disk refuses.
                spool.close()

    def _holds_too_much(self, caller: str) -> bool:
        spools = list(self._spools.get(caller, ()))  # A copy, because threads ask too.
        return sum(spool.size for spool in spools) > MAX_SPOOLED_BYTES


async def _next_message(receive: Receive, deadline: float) -> dict[str, Any]:
    try:
        async with asyncio.timeout_at(deadline):
            message = await receive()
    except TimeoutError:
        advice = _("The request arrived too slowly, and nothing was done. Check your connection and try again.")
        raise Refusal("request_timeout", advice, status=408) from None
    if message["type"] == "http.disconnect":
        raise ClientLeft
    return message


def _too_many_transfers() -> Refusal:
    advice = _("You have too many requests, uploads or downloads under way. Try again when they have ended.")
    return Refusal("throttled", advice, status=429)
