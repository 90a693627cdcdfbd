"""A circuit breaker for Redis, so that a stopped or frozen server costs a process one time-out, not one a call."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterator

import redis

logger = logging.getLogger(__name__)
PROBE_SECONDS = 1.0


class Breaker:
    """Refuses calls from a failure until a probe succeeds. The probes run on a thread, so no request waits for one."""

    def __init__(self, probe: Callable[[], None]) -> None:
        self._probe = probe
        self._prober: threading.Thread | None = None
        self._starting = threading.Lock()

    @property
    def is_tripped(self) -> bool:
        """A forked process inherits no thread, so it starts afresh."""
        return self._prober is not None and self._prober.is_alive()

    @contextlib.contextmanager
    def guard(self) -> Iterator[None]:
        """Run a block that talks to Redis, or raise redis.ConnectionError without running it."""
        if self.is_tripped:
            raise redis.ConnectionError("Redis has not answered lately.")
        try:
            yield
        except (redis.ConnectionError, redis.TimeoutError) as error:
            self._trip(error)
            raise

    def _trip(self, error: Exception) -> None:
        with self._starting:
            if not self.is_tripped:
                logger.warning("Going on without Redis until it answers: %s", error)
                self._prober = threading.Thread(target=self._probe_until_answered, name="Redis probe", daemon=True)
                self._prober.start()

    def _probe_until_answered(self) -> None:
        while True:
            time.sleep(PROBE_SECONDS)
            with contextlib.suppress(redis.RedisError):
                self._probe()
                logger.warning("Redis answers again.")
                return
