"""`GET /healthz`: whether the database takes writes, and the broker and the workers are ready."""

import contextlib
import functools
import logging
import time
from concurrent.futures import ThreadPoolExecutor

from django import db
from django.db import transaction
from django.http import JsonResponse
from redis import RedisError

from panel import sql
from panel.broker import redis_client

logger = logging.getLogger(__name__)

HEARTBEAT_SECONDS = 2
QUEUES = ("default", "dispatch")
MAX_BROKER_SECONDS = 1
# Changing a row would work on a full disk too. A new table needs new room, here about 1 MB, as new messages do.
_PROBE = """SET LOCAL statement_timeout = '3s';
            CREATE TEMPORARY TABLE health_probe AS SELECT repeat('x', 1900) FROM generate_series(1, 500);
            DROP TABLE health_probe"""
_broker_thread = ThreadPoolExecutor(1, "health")


def report_worker(queues: list[str]) -> None:
    """Notes that the workers of these names are alive. Each must call this every HEARTBEAT_SECONDS."""
    with contextlib.suppress(RedisError):
        for queue in queues:
            redis_client().set(f"worker:{queue}", 1, ex=HEARTBEAT_SECONDS * 5)


def health() -> JsonResponse:
    ready = {"database": _can_store(int(time.monotonic())), "broker": False, "workers": False}
    asking = _broker_thread.submit(_are_workers_alive)  # A frozen Redis then keeps only that thread waiting.
    with contextlib.suppress(RedisError, TimeoutError):
        ready["workers"] = asking.result(MAX_BROKER_SECONDS)
        ready["broker"] = True
    asking.cancel()
    response = JsonResponse(ready, status=200 if all(ready.values()) else 503)
    response._has_been_logged = True  # type: ignore[attr-defined]  # "Not yet" is an answer, not an error to log.
    return response


@functools.lru_cache(maxsize=1)
def _can_store(second: int) -> bool:
    """Tries a write. The result stands for the rest of that second, because anyone may ask, and often."""
    try:
        with transaction.atomic():
            sql.rows(_PROBE)
    except db.Error as error:
        logger.warning("The database takes no writes: %s", str(error).partition("\n")[0])
        return False
    return True


def _are_workers_alive() -> bool:
    return redis_client().exists(*(f"worker:{queue}" for queue in QUEUES)) == len(QUEUES)
