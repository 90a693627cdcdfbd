"""Runs the dispatcher, on a thread of its own, in each Celery worker that takes the queue `dispatch`."""

import asyncio
import logging
import os
import sys
import threading
from collections.abc import Callable
from typing import Any

from celery import bootsteps

logger = logging.getLogger(__name__)
STOP_SECONDS = 15


class DispatcherThread(threading.Thread):
    """The thread whose asyncio loop runs the dispatcher. `on_crash` is called if that fails."""

    def __init__(self, on_crash: Callable[[], None] = lambda: None) -> None:
        super().__init__(name="dispatcher", daemon=True)
        self._on_crash = on_crash
        self._ready = threading.Event()

    def run(self) -> None:
        try:
            asyncio.run(self._main())
        except BaseException:
            logger.exception("The dispatcher failed.")
            self._on_crash()

    async def _main(self) -> None:
        from messaging.dispatch.dispatcher import Dispatcher

        self._loop = asyncio.get_running_loop()
        self._dispatcher = Dispatcher()
        self._ready.set()
        await self._dispatcher.run()

    def stop(self) -> None:
        """Stop the dispatcher from another thread, and wait a while for it to store its results."""
        if self.is_alive() and self._ready.wait(STOP_SECONDS):
            self._loop.call_soon_threadsafe(self._dispatcher.stop)
            self.join(STOP_SECONDS)


class DispatchStep(bootsteps.StartStopStep):
    """The Celery boot step that starts and stops the dispatcher with its worker."""

    thread: DispatcherThread | None = None

    def start(self, worker: Any) -> None:
        if "dispatch" in worker.app.amqp.queues.consume_from:
            # A worker without its dispatcher must not look healthy. Whatever runs it starts a new one.
            self.thread = DispatcherThread(on_crash=lambda: os._exit(1))
            sys.setswitchinterval(0.001)  # A database thread holds locks while it waits for its turn.
            self.thread.start()

    def stop(self, worker: Any) -> None:
        if self.thread:
            self.thread.stop()

    def terminate(self, worker: Any) -> None:
        self.stop(worker)
