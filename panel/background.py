"""For long-running asyncio code, which must outlive a restart of the database."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self, TypeVar

from django import db

from panel import sql

logger = logging.getLogger(__name__)
Result = TypeVar("Result")


class DatabaseThread:
    """Runs Django's blocking queries for asyncio code, on one thread with a connection of its own.

    Calls run one after another. Use it with `async with`, which closes the connection and stops the thread.
    """

    def __init__(self, name: str, settings: str = "") -> None:
        """`settings` are SQL, run on each new connection and again every few seconds."""
        self._settings = settings
        self._connection = None
        self._set_at = 0.0
        self._name = name
        self._executor = ThreadPoolExecutor(1, name)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *error: object) -> None:
        self._executor.submit(db.connections.close_all)
        await asyncio.to_thread(self._executor.shutdown)

    async def call(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Run a function on the thread once, and return its result."""
        return await asyncio.get_running_loop().run_in_executor(self._executor, self._call, function, arguments)

    async def insist(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Like `call`, but try again until the database answers. The function must be safe to repeat."""
        pause = 0.1
        while True:
            try:
                return await self.call(function, *arguments)
            except (db.OperationalError, db.InterfaceError) as error:
                logger.warning("%s waits for the database: %s", self._name, str(error).partition("\n")[0])
            await asyncio.sleep(pause)
            pause = min(pause * 2, 2)

    def _call(self, function: Callable[..., Result], arguments: tuple[Any, ...]) -> Result:
        try:
            is_new = self._connection is None or self._connection is not db.connection.connection
            if self._settings and (is_new or time.monotonic() - self._set_at > 5):
                sql.rows(self._settings)
                self._connection = db.connection.connection
                self._set_at = time.monotonic()
            return function(*arguments)
        except db.Error:
            db.connection.close()  # The next call connects afresh.
            raise


async def wait_for(event: asyncio.Event, seconds: float) -> None:
    """Wait until the event is set, but no longer than `seconds`. A time-out is not an error."""
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()
