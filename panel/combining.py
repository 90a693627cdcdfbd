"""Doing the like work of parallel requests in one go, as a database commits transactions in groups."""

import threading
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import Future
from typing import Generic, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
LONGEST_WAIT = 0.015
MOST_KEYS = 1000  # Past this, those with nobody waiting are forgotten.


class _Group(Generic[Item, Result]):
    def __init__(self) -> None:
        self.items: list[Item] = []
        self.expected = 1  # As many callers as there were when the group before it ended.
        self.is_full = threading.Event()
        self.results: Future[Sequence[Result]] = Future()


class Combiner(Generic[Item, Result]):
    """One group of a key is worked on at a time, while the next one gathers.

    Callers who were just served are likely to be back soon, so a group waits a little for them. A caller who has been
    alone does not wait.
    """

    def __init__(self, work: Callable[[Sequence[Item]], Sequence[Result]]) -> None:
        """`work` returns a result for each item. It runs on the thread that brought the first."""
        self._work = work
        self._lock = threading.Lock()
        self._gathering: dict[Hashable, _Group[Item, Result]] = {}
        self._running: dict[Hashable, _Group[Item, Result]] = {}

    def __call__(self, key: Hashable, item: Item) -> Result:
        with self._lock:
            group, before = self._next(key), self._running.get(key)
            place = len(group.items)
            group.items.append(item)
            if not before and len(group.items) >= group.expected:
                group.is_full.set()
        if place == 0:
            if before:
                before.results.exception()  # Waits for it, however it ends.
            group.is_full.wait(LONGEST_WAIT)
            try:
                group.results.set_result(self._run(key))
            except BaseException as error:  # Every caller raises it.
                group.results.set_exception(error)
        return group.results.result()[place]

    def _next(self, key: Hashable) -> _Group[Item, Result]:
        if key not in self._gathering:
            if len(self._gathering) >= MOST_KEYS:
                self._gathering = {key: group for key, group in self._gathering.items() if group.items}
            self._gathering[key] = _Group()
        return self._gathering[key]

    def _run(self, key: Hashable) -> Sequence[Result]:
        with self._lock:
            group = self._running[key] = self._gathering.pop(key)
        try:
            return self._work(group.items)
        finally:
            with self._lock:
                del self._running[key]
                following = self._next(key)
                following.expected = len(group.items) + len(following.items)
