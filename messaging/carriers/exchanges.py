"""Carriers that take each message in a request of its own, and report through callbacks."""

import asyncio
import logging
from collections.abc import Callable
from typing import Any

import httpx

from messaging.carriers.base import Answer, CarrierDown, Outgoing, Verdict
from messaging.carriers.models import Link
from messaging.carriers.preparing import Unsendable, give_up, preparing
from messaging.carriers.smpp.client import tls_context
from messaging.text.outcomes import MessageStatus, Outcome
from panel import outbound

logger = logging.getLogger(__name__)


class Exchanges:
    """The base of a `Connection` that passes each message on in a request of its own. Subclasses write `hand_over`.

    That does its own formatting within `preparing`, and raises CarrierDown only if the carrier surely does not have the
    message. Any other fault leaves the message in doubt.
    """

    def __init__(self) -> None:
        self._ended: asyncio.Future[str] = asyncio.get_running_loop().create_future()
        self._running: set[asyncio.Task[Answer]] = set()

    async def open(self) -> None:
        """Do nothing. A subclass may check here that the carrier answers, and raise CarrierDown."""

    async def hand_over(self, message: Outgoing) -> Answer:
        """Pass one whole message to the carrier, and return its answer."""
        raise NotImplementedError

    @property
    def is_open(self) -> bool:
        """True until a request fails in a way that is not the message's own fault."""
        return not self._ended.done()

    def submit(self, message: Outgoing, number: int, on_answer: Callable[[Answer], None]) -> None:
        """Start `hand_over` in a task, and call `on_answer` when it ends."""
        task = asyncio.create_task(self._try(message))
        self._running.add(task)
        task.add_done_callback(lambda _task: on_answer(Answer(Verdict.IN_DOUBT) if task.cancelled() else task.result()))
        task.add_done_callback(self._running.discard)

    async def _try(self, message: Outgoing) -> Answer:
        try:
            return await self.hand_over(message)
        except Unsendable as error:
            return give_up(message, error)
        except Exception as error:
            if not isinstance(error, CarrierDown | httpx.HTTPError | OSError):  # Likely a bug, so show where.
                logger.exception("Handing over message %s failed.", message.id)
            if self.is_open:
                self._ended.set_result(str(error) if isinstance(error, CarrierDown) else type(error).__name__)
            return Answer(Verdict.TRY_LATER if isinstance(error, CarrierDown) else Verdict.IN_DOUBT)

    async def lost(self) -> str:
        """Wait until a request's failure ends the connection, and return the reason."""
        return await asyncio.shield(self._ended)

    async def close(self) -> None:
        """Wait a few seconds for the running requests, and then cancel them.

        One request's fault must not put the others in doubt, so they get time to finish.
        """
        if self._running:
            _done, unfinished = await asyncio.wait(self._running, timeout=5)
            for task in unfinished:
                task.cancel()
            await asyncio.gather(*self._running, return_exceptions=True)


class HttpExchanges(Exchanges):
    """`Exchanges` over HTTP, with the link's certificate, timeout and limit of connections."""

    def __init__(self, link: Link, **options: Any) -> None:
        super().__init__()
        self.link = link
        self._options = options
        self._client: httpx.AsyncClient | None = None

    async def request(self, method: str, url: str, **content: Any) -> httpx.Response:
        """Make one HTTP request.

        Raise CarrierDown if it cannot connect, or if its status shows that we are not served.
        """
        if self._client is None:
            verify = tls_context(self.link.trusted_certificate) if self.link.trusted_certificate else outbound.tls()
            limits = httpx.Limits(max_connections=self.link.window)
            self._client = httpx.AsyncClient(verify=verify, timeout=self.link.patience, limits=limits, trust_env=False)
        options = self._options | content
        target = httpx.URL(url)
        sending = {name: options.pop(name) for name in ("auth", "follow_redirects") if name in options}
        with preparing():
            request = self._client.build_request(method, target, **options)
            request.read()  # Or files would be encoded only as they are sent.
        try:
            response = await self._client.send(request, **sending)
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout) as error:
            raise CarrierDown(str(error) or type(error).__name__) from None
        if response.status_code in (401, 403, 404, 503):
            raise CarrierDown(f"HTTP {response.status_code}")
        return response

    async def close(self) -> None:
        await super().close()
        if self._client:
            await self._client.aclose()


def refused(reason: str, code: object) -> Answer:
    """Build the answer for a message that the carrier will not take, with our reason and the carrier's own code."""
    return Answer(Verdict.REFUSED, refusal=Outcome(MessageStatus.FAILED, reason, str(code)[:16]))
