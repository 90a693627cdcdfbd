"""Work that must start on time: threads that look for it in PostgreSQL, and need neither Redis nor a free worker."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from django import db
from django.db.models import QuerySet

from panel import sql

logger = logging.getLogger(__name__)

POLL_SECONDS = 0.5
SECONDS_AFTER_BUSY = 1  # A row that is locked, or that another machine is on, is left alone this long.
SECONDS_AFTER_FAULT = 30


class Duty(NamedTuple):
    name: str
    step: Callable[[], object]  # Does a little work. It returns something true if there may be more at once.
    rest: float = POLL_SECONDS  # Seconds between steps otherwise.
    threads: int = 1


class Poller:
    """Runs duties until it is stopped. A fault is logged, and the duty goes on."""

    def __init__(self, duties: Sequence[Duty]) -> None:
        self._stopping = threading.Event()
        self._threads = [
            threading.Thread(target=self._run, args=[duty], name=duty.name, daemon=True)
            for duty in duties
            for _ in range(duty.threads)
        ]

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def stop(self, seconds: float = 10) -> None:
        self._stopping.set()
        deadline = time.monotonic() + seconds
        for thread in self._threads:
            thread.join(max(0, deadline - time.monotonic()))

    def _run(self, duty: Duty) -> None:
        while not self._stopping.is_set():
            try:
                rest = 0 if duty.step() else duty.rest
            except (db.OperationalError, db.InterfaceError) as error:
                logger.warning("%s waits for the database: %s", duty.name, str(error).partition("\n")[0])
                db.connection.close()
                rest = 2
            except Exception:
                logger.exception("%s failed.", duty.name)
                rest = 2
            self._stopping.wait(rest)
        db.connections.close_all()


class Turns:
    """A step that shares work fairly: each customer who has rows waiting gets one done, and then goes to the back.

    A customer never has two threads at once. A row that fails is put off, so it does not block those behind it.
    """

    def __init__(self, waiting: Callable[[], QuerySet[Any]], do: Callable[[int], object]) -> None:
        """`waiting` gives rows that have a customer, the most urgent first. `do` must make a row stop waiting."""
        self._waiting = waiting
        self._do = do
        self._lock = threading.Lock()
        self._line: deque[int] = deque()
        self._last_done: dict[int, int | None] = {}  # For each customer who is in line or being served.
        self._put_off_until: dict[int, float] = {}
        self._looked_at = 0.0

    def __call__(self) -> bool:
        with self._lock:
            if time.monotonic() - self._looked_at >= POLL_SECONDS:
                self._look_for_customers()
            if not self._line:
                return False
            customer_id = self._line.popleft()
            rows = self._ready().filter(customer=customer_id)
        row_id = None
        try:
            row_id = rows.values_list("id", flat=True).first()
            if row_id is not None:
                self._serve(customer_id, row_id)
        finally:
            with self._lock:
                if row_id is None:
                    del self._last_done[customer_id]
                else:
                    self._last_done[customer_id] = row_id
                    self._line.append(customer_id)
        return True

    def _serve(self, customer_id: int, row_id: int) -> None:
        if row_id == self._last_done[customer_id]:
            self._put_off(row_id, SECONDS_AFTER_BUSY)
            return
        try:
            self._do(row_id)
        except (db.OperationalError, db.InterfaceError) as error:
            if not sql.is_lock_timeout(error):
                raise
        except Exception:
            logger.exception("%s failed for row %s.", threading.current_thread().name, row_id)
            self._put_off(row_id, SECONDS_AFTER_FAULT)

    def _put_off(self, row_id: int, seconds: float) -> None:
        with self._lock:
            self._put_off_until[row_id] = time.monotonic() + seconds

    def _ready(self) -> QuerySet[Any]:
        return self._waiting().exclude(id__in=list(self._put_off_until))

    def _look_for_customers(self) -> None:
        now = time.monotonic()
        self._looked_at = now
        self._put_off_until = {row_id: until for row_id, until in self._put_off_until.items() if until > now}
        for customer_id in self._ready().order_by().values_list("customer", flat=True).distinct():
            if customer_id not in self._last_done:
                self._last_done[customer_id] = None
                self._line.append(customer_id)
