"""Doing the like work of parallel requests in one go, as a database commits transactions in groups."""

import threading
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import Future
from typing import Generic, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


class _Group(Generic[Item, Result]):
    def __init__(self) -> None:
        self.items: list[Item] = []
        self.results: Future[Sequence[Result]] = Future()
        self.is_closed = False


class Combiner(Generic[Item, Result]):
    """While one group of a key is worked on, the next one gathers. A lone caller does not wait."""

    def __init__(self, work: Callable[[Sequence[Item]], Sequence[Result]]) -> None:
        """`work` returns a result for each item. It runs on the thread that brought the first."""
        self._work = work
        self._lock = threading.Lock()
        self._latest: dict[Hashable, _Group[Item, Result]] = {}

    def __call__(self, key: Hashable, item: Item) -> Result:
        with self._lock:
            group = before = self._latest.get(key)
            if group is None or group.is_closed:
                group = self._latest[key] = _Group()
            place = len(group.items)
            group.items.append(item)
        if place == 0:
            self._lead(key, group, before)
        return group.results.result()[place]

    def _lead(self, key: Hashable, group: _Group[Item, Result], before: _Group[Item, Result] | None) -> None:
        try:
            if before:
                before.results.exception()  # Waits for it, however it ends.
            with self._lock:
                group.is_closed = True
            group.results.set_result(self._work(group.items))
        except BaseException as error:  # Every caller raises it.
            group.results.set_exception(error)
        finally:
            with self._lock:
                if self._latest.get(key) is group:
                    del self._latest[key]
