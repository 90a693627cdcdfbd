"""The threads that run Django, shared so that no caller takes them all."""

import asyncio
from collections import Counter, deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

MAX_LARGE_AT_ONCE = 2  # For one caller. A large body takes much memory and processor time.


class Lane(NamedTuple):
    """A caller's requests of one size. They start in the order in which they came."""

    caller: str
    is_large: bool = False


class SharedThreads:
    """A lane gets another thread only while it has fewer than are free.

    So one busy caller takes half of the threads, a second one half of the rest, and so on. The threads live as
    long as the process, and keep their database connections. Call this only from the event loop.
    """

    def __init__(self, count: int) -> None:
        self._executor = ThreadPoolExecutor(count, "web")
        self._free = count
        self._running: Counter[Lane] = Counter()
        self._waiting: dict[Lane, deque[Callable[[], None]]] = {}

    def submit(self, lane: Lane, job: Callable[[], None]) -> None:
        """Runs the job when its turn comes. It must handle its own errors."""
        self._waiting.setdefault(lane, deque()).append(job)
        self._start_waiting()

    def _start_waiting(self) -> None:
        while self._free and (ready := [lane for lane in self._waiting if self._has_room(lane)]):
            lane = min(ready, key=self._running.__getitem__)
            jobs = self._waiting.pop(lane)
            job = jobs.popleft()
            if jobs:
                self._waiting[lane] = jobs  # Now last among its equals.
            self._free -= 1
            self._running[lane] += 1
            self._executor.submit(self._run, asyncio.get_running_loop(), lane, job)

    def _has_room(self, lane: Lane) -> bool:
        return self._running[lane] < (min(self._free, MAX_LARGE_AT_ONCE) if lane.is_large else self._free)

    def _run(self, loop: asyncio.AbstractEventLoop, lane: Lane, job: Callable[[], None]) -> None:
        try:
            job()
        finally:
            loop.call_soon_threadsafe(self._release, lane)

    def _release(self, lane: Lane) -> None:
        self._free += 1
        self._running[lane] -= 1
        if not self._running[lane]:
            del self._running[lane]
        self._start_waiting()
