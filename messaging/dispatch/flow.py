"""Feeding parts to one connection within its window and rate. Nothing here touches the database."""

import asyncio
import functools
import logging
from collections import Counter, deque
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

from messaging.carriers.base import Answer, Connection, Inbound, Outgoing, Receipt, Verdict
from messaging.dispatch.claims import Claimed
from messaging.dispatch.matching import AcceptedPart
from messaging.dispatch.results import Leftover, Results
from messaging.sends.queueing.models import Priority
from messaging.text.outcomes import MessageStatus, Outcome, Reason

logger = logging.getLogger(__name__)

FIRST_PAUSE = 0.05
MAX_PAUSE_SECONDS = 2.0
TRIES_BEFORE_POSTPONING = 10
LOWEST_PRIORITY_TURN = 10  # Every tenth part, so that a flood of single messages cannot stop campaigns.
TIMER_SLACK = 0.005


@dataclass(slots=True)
class _Batch:
    """A claimed batch's progress: how many of its messages have yet to end, and what becomes of it then."""

    id: int
    priority: int
    send_id: int
    unfinished: int
    leftover: Leftover = Leftover.NONE


@dataclass(slots=True)
class _Job:
    """One message's progress through its parts."""

    message: Outgoing
    batch: _Batch
    unanswered: int
    submitted: int = 0  # Parts that the carrier has, or may have.
    tries: int = 0
    leftover: Leftover = Leftover.NONE
    in_doubt: bool = False
    refusal: Outcome | None = None


class Flow:
    """Submits claimed messages to a carrier part by part, and collects what happens in `results`.

    `window` is how many parts may await an answer at once. `rate` is in parts a second, and 0 is no limit. `on_results`
    is called whenever there is something new to store.
    """

    def __init__(self, window: int, rate: float, on_results: Callable[[], None]) -> None:
        self.results = Results()
        self.held: Counter[int] = Counter()  # Claimed messages whose end is not stored yet, by priority.
        self.in_flight = 0
        self.has_worked = False  # On the present connection.
        self._window = window
        self._interval = 1 / rate if rate else 0.0
        self._on_results = on_results
        self._loop = asyncio.get_running_loop()
        self._waiting: list[deque[tuple[_Job, int]]] = [deque() for _ in Priority]
        self._connection: Connection | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._next_at = 0.0
        self._paused_until = 0.0
        self._pause = 0.0
        self._turn = 0

    @property
    def is_connected(self) -> bool:
        """Whether it has a connection to submit to."""
        return self._connection is not None

    def connect(self, connection: Connection) -> None:
        """Use this open connection for whatever is submitted from now on."""
        self._connection = connection

    def disconnect(self) -> None:
        """Stop submitting, and give back whatever has not been submitted. What is in flight still gets its answer."""
        self._connection = None
        self._feed()

    def add(self, batches: Iterable[Claimed]) -> None:
        """Line up the parts of claimed batches, and start submitting them."""
        for claimed in batches:
            batch = _Batch(claimed.id, claimed.priority, claimed.send_id, len(claimed.messages))
            self.held[batch.priority] += batch.unfinished
            for message, numbers in claimed.messages:
                job = _Job(message, batch, len(numbers) or 1)
                self._waiting[batch.priority].extend((job, number) for number in numbers)
                if not numbers:  # Every part was accepted, but the message's own status was not stored.
                    self._part_ended(job)
        self._feed()

    @property
    def waiting_send_ids(self) -> set[int]:
        """The sends that have parts here which have not been submitted yet."""
        return {job.batch.send_id for waiting in self._waiting for job, _number in waiting}

    def recall(self, send_ids: Collection[int]) -> None:
        """Give back those messages of some sends that have not been submitted. A long one that has begun goes on."""
        for waiting in self._waiting:
            parts = list(waiting)
            waiting.clear()
            for job, number in parts:
                if job.batch.send_id in send_ids and not job.submitted:
                    job.leftover = max(job.leftover, Leftover.RETURN)
                    self._part_ended(job)
                else:
                    waiting.append((job, number))

    def hear(self, delivery: Receipt | Inbound, acknowledge: Callable[[], None]) -> None:
        """Add a receipt or an inbound message to the results. It is acknowledged once they are stored."""
        if isinstance(delivery, Receipt):
            self.results.receipts.append(delivery)
        else:
            self.results.inbound.append(delivery)
        self.results.acknowledgements.append(acknowledge)
        self._on_results()

    def take_results(self) -> Results:
        """Return what has happened since the last call, and start collecting afresh."""
        taken = self.results
        self.results = Results()
        return taken

    def _feed(self) -> None:
        """Submit waiting parts while the window and the rate allow, and end those that can no longer go."""
        while waiting := self._next_queue():
            job, number = waiting[0]
            if self._connection is None or not self._connection.is_open:
                job.leftover = max(job.leftover, Leftover.RETURN)
            elif not (job.refusal or job.leftover):
                if not self._may_submit():
                    return
                waiting.popleft()
                self._submit(self._connection, job, number)
                continue
            waiting.popleft()
            self._part_ended(job)

    def _submit(self, connection: Connection, job: _Job, number: int) -> None:
        self._turn += 1
        try:
            connection.submit(job.message, number, functools.partial(self._on_answer, job, number))
        except Exception:
            logger.exception("Message %s cannot be handed to its carrier.", job.message.id)
            job.refusal = Outcome(MessageStatus.FAILED, Reason.UNSENDABLE)
            self._part_ended(job)
        else:
            self.in_flight += 1
            job.submitted += 1

    def _next_queue(self) -> deque[tuple[_Job, int]] | None:
        """Return the queue of the priority whose turn it is, or None if nothing waits."""
        lowest_first = self._turn % LOWEST_PRIORITY_TURN == LOWEST_PRIORITY_TURN - 1
        return next(filter(None, reversed(self._waiting) if lowest_first else self._waiting), None)

    def _may_submit(self) -> bool:
        """Take the next slot in the window and the rate. If it is too early, set a timer to try again."""
        if self.in_flight >= self._window:
            return False
        now = self._loop.time()
        allowed_at = max(self._next_at, self._paused_until)
        if now < allowed_at:
            self._timer = self._timer or self._loop.call_at(allowed_at, self._on_timer)
            return False
        self._next_at = max(self._next_at, now - TIMER_SLACK) + self._interval
        return True

    def _on_timer(self) -> None:
        self._timer = None
        self._feed()

    def _on_answer(self, job: _Job, number: int, answer: Answer) -> None:
        """Record the carrier's answer to one part. A part to be tried later goes back to the front of its queue."""
        self.in_flight -= 1
        message = job.message
        if answer.verdict is Verdict.ACCEPTED:
            self._pause = 0.0
            self.has_worked = True
            self.results.parts.append(
                AcceptedPart(message.id, number, len(message.parts), message.phone, answer.carrier_id)
            )
        elif answer.verdict is Verdict.REFUSED:
            job.refusal = answer.refusal
        elif answer.verdict is Verdict.IN_DOUBT:
            job.in_doubt = True
            job.leftover = max(job.leftover, Leftover.RETURN)
        else:
            self._back_off()
            job.submitted -= 1
            job.tries += 1
            if job.tries >= TRIES_BEFORE_POSTPONING * len(message.parts):
                job.leftover = Leftover.POSTPONE
            self._waiting[job.batch.priority].appendleft((job, number))
        if answer.verdict is not Verdict.TRY_LATER:
            self._part_ended(job)
        self._feed()

    def _back_off(self) -> None:
        """Pause submitting, twice as long as the last time. A whole window refused at once lengthens the pause once."""
        now = self._loop.time()
        if now >= self._paused_until:
            self._pause = min(self._pause * 2 or FIRST_PAUSE, MAX_PAUSE_SECONDS)
            self._paused_until = now + self._pause

    def _part_ended(self, job: _Job) -> None:
        job.unanswered -= 1
        if not job.unanswered:
            self._message_ended(job)
        self._on_results()

    def _message_ended(self, job: _Job) -> None:
        batch = job.batch
        message = job.message
        results = self.results
        if job.refusal:
            results.refused.setdefault(job.refusal, []).append(message.id)
        elif job.leftover:
            batch.leftover = max(batch.leftover, job.leftover)
            if job.in_doubt:
                results.in_doubt.append(message.id)
        else:
            results.sent[message.id] = len(message.parts)
        results.ended[batch.priority] += 1
        batch.unfinished -= 1
        if not batch.unfinished:
            results.batches[batch.id] = batch.leftover
