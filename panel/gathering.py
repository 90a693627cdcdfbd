"""Doing the work of parallel callers in one transaction, as a database commits transactions in groups.

Callers hand in items and wait, in a thread or in asyncio. One shared lane, a thread with its own connection, takes
whatever has gathered while it was busy. It never waits long for a lock: the items of an owner who is blocked move to a
lane of that owner's own, so that the others go on.
"""

import os
import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import Future
from typing import Generic, TypeVar

from django import db

from panel import sql

Item = TypeVar("Item")
Result = TypeVar("Result")

MAX_GROUP = 100
MAX_GATHERING_SECONDS = 0.04
SHARED_PATIENCE = 0.1  # Seconds that the shared lane waits for a lock.
SHARED_IDLE_SECONDS = 60  # After that it gives its connection back. An owner's lane does so as soon as it is empty.
CHECK_CONNECTION_AFTER = 1.0  # Seconds of idleness, in which the database may have been restarted.
_SHARED = object()


class Gatherer(Generic[Item, Result]):
    def __init__(
        self, work: Callable[[Sequence[Item], float | None], Sequence[Result]], owner_of: Callable[[Item], Hashable]
    ) -> None:
        """`work` gets items and the seconds that it may wait for a lock, and returns a result for each item.

        If it raises, it must have done nothing, unless the connection broke.
        """
        self._work = work
        self._owner_of = owner_of
        self._forget_lanes()
        os.register_at_fork(after_in_child=self._forget_lanes)

    def submit(self, item: Item, apart: bool = False) -> Future[Result]:
        """Hand in an item. One that takes long must go `apart`, on its owner's lane."""
        future: Future[Result] = Future()
        future.set_running_or_notify_cancel()  # A caller who stops waiting cannot take it back.
        owner = self._owner_of(item)
        with self._changed:
            self._add(owner if apart or owner in self._lanes else _SHARED, [(item, future)])
        return future

    def close(self) -> None:
        """Finish what was handed in, and give all connections back. A later item starts a lane again."""
        with self._changed:
            self._is_closing = True
            self._changed.notify_all()
            self._changed.wait_for(lambda: not self._threads)
            self._is_closing = False

    def _forget_lanes(self) -> None:
        self._changed = threading.Condition()
        self._lanes: dict[Hashable, deque[tuple[Item, Future[Result]]]] = {}
        self._threads = 0
        self._wanted = 1  # The shared lane is woken when it has this many.
        self._is_closing = False

    def _add(self, lane: Hashable, waiting: Sequence[tuple[Item, Future[Result]]]) -> None:
        """The caller holds `_changed`."""
        if lane not in self._lanes:
            threading.Thread(target=self._run, args=[lane], name="gatherer", daemon=True).start()
            self._lanes[lane] = deque()
            self._threads += 1
        self._lanes[lane].extend(waiting)
        if len(self._lanes[lane]) >= self._wanted:
            self._changed.notify_all()

    def _run(self, lane: Hashable) -> None:
        used_at = time.monotonic()
        expected = 1
        while group := self._next_group(lane, expected):
            if time.monotonic() - used_at > CHECK_CONNECTION_AFTER:
                db.close_old_connections()
            self._serve(group, SHARED_PATIENCE if lane is _SHARED else None)
            used_at = time.monotonic()
            expected = len(group) + len(self._lanes[lane])
        db.connections.close_all()
        with self._changed:
            self._threads -= 1
            self._changed.notify_all()

    def _next_group(self, lane: Hashable, expected: int) -> list[tuple[Item, Future[Result]]]:
        """Wait for items. When none come, the lane ends.

        Callers who were just served are likely to be back soon, so it waits a moment for as many as there were.
        """
        with self._changed:
            waiting = self._lanes[lane]
            if lane is _SHARED:
                self._wanted = min(expected, MAX_GROUP)
                self._changed.wait_for(lambda: len(waiting) >= self._wanted, MAX_GATHERING_SECONDS)
                self._wanted = 1
                self._changed.wait_for(lambda: waiting or self._is_closing, SHARED_IDLE_SECONDS)
            if not waiting:
                del self._lanes[lane]
            return [waiting.popleft() for _ in range(min(len(waiting), MAX_GROUP))]

    def _serve(self, group: Sequence[tuple[Item, Future[Result]]], patience: float | None) -> None:
        try:
            results = self._work([item for item, _future in group], patience)
        except Exception as error:
            self._find_the_fault(group, patience, error)
        else:
            for (_item, future), result in zip(group, results, strict=True):
                future.set_result(result)

    def _find_the_fault(
        self, group: Sequence[tuple[Item, Future[Result]]], patience: float | None, error: Exception
    ) -> None:
        """Try smaller groups, until only the item at fault fails, or only the blocked owner waits."""
        by_owner = defaultdict(list)
        for item, future in group:
            by_owner[self._owner_of(item)].append((item, future))
        is_blocked = patience is not None and sql.is_lock_timeout(error)
        if isinstance(error, db.OperationalError | db.InterfaceError) and not is_blocked:
            db.connection.close()  # The commit may have gone through, so nothing can be tried again.
            for _item, future in group:
                future.set_exception(error)
        elif len(by_owner) > 1:
            for same_owner in by_owner.values():
                self._serve(same_owner, patience)
        elif is_blocked:
            self._move_apart(self._owner_of(group[0][0]), group)
        elif len(group) > 1:
            for one in group:
                self._serve([one], patience)
        else:
            group[0][1].set_exception(error)

    def _move_apart(self, owner: Hashable, group: Sequence[tuple[Item, Future[Result]]]) -> None:
        with self._changed:
            shared = self._lanes[_SHARED]
            later = [waiting for waiting in shared if self._owner_of(waiting[0]) == owner]
            others = [waiting for waiting in shared if self._owner_of(waiting[0]) != owner]
            shared.clear()
            shared.extend(others)
            self._add(owner, [*group, *later])
