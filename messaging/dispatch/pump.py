"""One leased bind at work: staying connected, claiming from the queue and storing results."""

import asyncio
import contextlib
import logging
import math
import time
import uuid
from collections.abc import Callable

from django import db

from messaging.carriers.base import CarrierDown, Connection
from messaging.carriers.connections import connection_to
from messaging.carriers.models import Link
from messaging.carriers.routing import Lane
from messaging.dispatch.claims import Claim, Claimer
from messaging.dispatch.flow import Flow
from messaging.dispatch.gates import closed_among
from messaging.dispatch.results import record_surely
from messaging.sends.queueing.models import Priority
from messaging.sends.queueing.queue import HINT_SECONDS
from panel.background import DatabaseThread, wait_for

logger = logging.getLogger(__name__)

# After a crash, everything that a bind held is in doubt. These cap it.
MAX_HELD = 900
MAX_HELD_OF_A_PRIORITY = 700
FIRST_RETRY = 0.5
MAX_RETRY_SECONDS = 10.0
STABLE_SECONDS = 5.0
DRAIN_SECONDS = 5.0
POLL_SECONDS = 0.5
RECALL_SECONDS = 1.0  # How often a bind asks whether the messages that it holds may still leave.
# With no backlog, a bind claims for a small share of its time, so that a stream of single messages goes in groups.
REST_FACTOR = 10
MAX_REST_SECONDS = 0.25
# Every statement here finds its rows by a key. The tables grow faster than their statistics, which must not matter,
# and a plan that was made for a small table must not last.
BY_INDEX = (
    "SET enable_seqscan = off; SET enable_hashjoin = off; SET enable_mergejoin = off; SET jit = off; DISCARD PLANS"
)


class Pump:
    """Runs one bind as three loops: one stays connected, one claims batches, and one stores results.

    They meet in a `Flow`, which submits the claimed messages. `on_state` is called when the bind goes up or down.
    """

    def __init__(
        self,
        link: Link,
        lease: uuid.UUID,
        link_for: Callable[[Lane], int | None],
        on_state: Callable[[], None],
    ) -> None:
        self.link = link
        self.lease = lease
        self.error = ""
        self.worked_at = -math.inf
        self._serves: Callable[[Lane], bool] = lambda lane: link_for(lane) == link.id
        self._on_state = on_state
        self._has_results = asyncio.Event()
        self._stopping = asyncio.Event()
        self._flow = Flow(link.window, link.rate / link.binds, self._has_results.set)
        self._claimer = Claimer(link.id, lease, cuts_texts=link.protocol == Link.Protocol.SMPP)
        self._batch_ids: set[int] = set()
        self._may_claim = asyncio.Event()
        self._is_backlog = False
        self._pace = _Pace()
        self._recalled_at = time.monotonic()
        self._is_writing = False
        self._is_closed = False

    @property
    def is_up(self) -> bool:
        """Whether it is connected to the carrier."""
        return self._flow.is_connected

    def wake(self) -> None:
        """Have it look for work now, without waiting for the next poll."""
        self._may_claim.set()

    def stop(self) -> None:
        """Ask `run` to wind down."""
        self._stopping.set()

    async def run(self) -> None:
        """Work until `stop`. Return once everything is stored and what was not sent is back in the queue."""
        async with (
            DatabaseThread(f"Link {self.link}", BY_INDEX) as writer,
            DatabaseThread(f"Link {self.link}", BY_INDEX) as reader,
            asyncio.TaskGroup() as tasks,
        ):
            tasks.create_task(self._keep_storing_results(writer))
            claiming = tasks.create_task(self._keep_claiming(reader))
            await self._stay_connected()
            self.wake()
            await claiming
            self._is_closed = True
            self._has_results.set()

    async def _stay_connected(self) -> None:
        """Connect, and connect again after each failure with a growing pause, until stopped."""
        pause = FIRST_RETRY
        while not self._stopping.is_set():
            connection = connection_to(self.link, self._flow.hear)
            started = time.monotonic()
            using = asyncio.create_task(self._use(connection))
            stopping = asyncio.create_task(self._stopping.wait())
            try:
                await asyncio.wait([using, stopping], return_when=asyncio.FIRST_COMPLETED)
                self._flow.disconnect()
                if using.done():
                    self._note_failure(using.result())
                else:
                    await self._drain()
            finally:
                using.cancel()
                stopping.cancel()
                await connection.close()
            if self._flow.has_worked or time.monotonic() - started > STABLE_SECONDS:
                pause = FIRST_RETRY
                self._flow.has_worked = False
            await wait_for(self._stopping, pause)
            pause = min(pause * 2, MAX_RETRY_SECONDS)

    async def _use(self, connection: Connection) -> str:
        """Open a connection and let the flow use it. Return the reason when it fails or ends."""
        try:
            await connection.open()
        except CarrierDown as error:
            return str(error)
        if self.error:
            logger.info("Link %s is connected again.", self.link)
        self.error = ""
        self._flow.connect(connection)
        self._on_state()
        self.wake()
        return await connection.lost()

    def _note_failure(self, reason: str) -> None:
        if reason != self.error:
            logger.warning("Link %s is down: %s", self.link, reason)
        self.error = reason
        self._on_state()

    async def _drain(self) -> None:
        """Wait for the answers to what is in flight, so that a clean stop leaves nothing in doubt."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(DRAIN_SECONDS):
                while self._flow.in_flight or self._flow.results or self._is_writing:
                    await asyncio.sleep(0.02)

    async def _keep_storing_results(self, database: DatabaseThread) -> None:
        """Store the flow's results, and then acknowledge them to the carrier.

        Whatever arrives during one write goes into the next, so the groups grow with the load.
        """
        while self._flow.results or not self._is_closed:
            await wait_for(self._has_results, POLL_SECONDS)
            self._has_results.clear()
            if results := self._flow.take_results():
                self._is_writing = True
                await database.insist(record_surely, self.link, self.lease, results)
                for acknowledge in results.acknowledgements:
                    acknowledge()
                self._is_writing = False
                self._flow.held -= results.ended
                self._batch_ids -= results.batches.keys()
                self._pace.add(results.ended.total())
                if results.sent or results.refused:
                    self.worked_at = time.monotonic()
                if results.ended and self._is_backlog:
                    self.wake()

    async def _keep_claiming(self, database: DatabaseThread) -> None:
        """Claim work whenever woken, and at each poll."""
        pause = POLL_SECONDS
        while not self._stopping.is_set():
            await wait_for(self._may_claim, pause)
            was_woken = self._may_claim.is_set()
            started = time.monotonic()
            pause = POLL_SECONDS
            self._may_claim.clear()
            if not self._flow.is_connected:
                continue
            await self._recall(database)
            self._is_backlog = True  # Room that is freed meanwhile must not go unnoticed.
            claim = await self._claim(database)
            self._is_backlog = claim.is_backlog
            if claim.found_work and not claim.batches:  # Another bind was cutting the same batch.
                pause = 0.01
            elif not claim.is_backlog and (was_woken or claim.found_work):
                rest = REST_FACTOR * (time.monotonic() - started)
                await wait_for(self._stopping, min(max(HINT_SECONDS, rest), MAX_REST_SECONDS))
                pause = 0

    async def _recall(self, database: DatabaseThread) -> None:
        """Give back what has been paused, held or stopped since it was claimed. The next claim deals with it."""
        if time.monotonic() - self._recalled_at < RECALL_SECONDS:
            return
        self._recalled_at = time.monotonic()
        if send_ids := self._flow.waiting_send_ids:
            with contextlib.suppress(db.OperationalError, db.InterfaceError):
                self._flow.recall(await database.call(closed_among, send_ids))

    async def _claim(self, database: DatabaseThread) -> Claim:
        """Claim as many messages as there is room for, and hand them to the flow."""
        held = self._flow.held
        target = self._messages_to_hold()
        # Topping up one message at a time would cost a transaction for each.
        room = {
            priority.value: target - held[priority] if held[priority] <= target * 3 // 4 else 0 for priority in Priority
        }
        try:
            claim = await database.call(self._claimer.claim, room, MAX_HELD - held.total(), self._serves)
        except (db.OperationalError, db.InterfaceError):
            await database.insist(self._claimer.return_strays, set(self._batch_ids))
            return Claim()
        self._batch_ids.update(batch.id for batch in claim.batches)
        self._flow.add(claim.batches)
        return claim

    def _messages_to_hold(self) -> int:
        """Return how many messages of one priority to hold.

        Enough to keep the window full, but little enough that a cancel or another customer soon gets through.
        """
        link = self.link
        target = link.window
        if link.in_doubt != Link.InDoubt.UNKNOWN:  # Otherwise whatever a crash catches here is never sent.
            target += link.window + self._pace.last_second // 2
        if link.rate:
            target = min(target, max(2, link.rate // link.binds))
        return min(target, MAX_HELD_OF_A_PRIORITY)


class _Pace:
    """How many messages ended in about the last second."""

    def __init__(self) -> None:
        self._count = 0.0
        self._at = time.monotonic()

    def add(self, count: int) -> None:
        self._count = self.last_second + count
        self._at = time.monotonic()

    @property
    def last_second(self) -> int:
        return int(self._count * math.exp(self._at - time.monotonic()))
