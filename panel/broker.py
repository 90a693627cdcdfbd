"""Redis, which only wakes workers and counts rates: emptying it loses nothing, and no request needs it."""

import functools
import itertools
import time
from collections.abc import Iterator
from typing import Any

import redis
from django.conf import settings
from django.core.cache.backends.locmem import LocMemCache
from redis.backoff import NoBackoff
from redis.retry import Retry

from panel.breaker import Breaker

TIMEOUT_SECONDS = 0.4
MAX_LOCAL_COUNTS = 10_000


class _GuardedRedis(redis.Redis):
    def execute_command(self, *arguments: Any, **options: Any) -> Any:
        with breaker.guard():
            return super().execute_command(*arguments, **options)


@functools.cache
def redis_client() -> redis.Redis:
    """This process's client. Once Redis has failed to answer, every call raises RedisError at once until it is back."""
    return _GuardedRedis.from_url(
        settings.REDIS_URL,
        socket_timeout=TIMEOUT_SECONDS,
        socket_connect_timeout=TIMEOUT_SECONDS,
        # A kept connection may have died with an earlier Redis. A time-out is not worth a second one.
        retry=Retry(NoBackoff(), 1, supported_errors=(redis.ConnectionError,)),
    )


def _ping_past_the_breaker() -> None:
    redis.Redis(connection_pool=redis_client().connection_pool).ping()


breaker = Breaker(_ping_past_the_breaker)

# Uses of a high limit are counted some at a time. This holds those that the process has left in a window.
_taken: dict[str, tuple[int, Iterator[bool]]] = {}
_local_counts = LocMemCache("rates", {"OPTIONS": {"MAX_ENTRIES": MAX_LOCAL_COUNTS}})


def seconds_until_allowed(name: str, limit: int, seconds: int = 60) -> int:
    """Count one use of a limit. Returns 0 while it is not exceeded. Without Redis, each process counts for itself."""
    window, elapsed = divmod(int(time.time()), seconds)
    if (taken := _taken.get(name)) and taken[0] == window and next(taken[1], False):
        return 0
    step = limit // 5000 or 1
    used = _count(f"rate:{name}:{window}", step, seconds * 2)
    if step > 1 and used <= limit:
        _taken[name] = window, itertools.repeat(True, step - 1)
    return seconds - elapsed if used > limit else 0


def is_exhausted(name: str, limit: int, seconds: int = 60) -> bool:
    """Looks without counting."""
    key = f"rate:{name}:{int(time.time()) // seconds}"
    try:
        return int(redis_client().get(key) or 0) >= limit
    except redis.RedisError:
        return _local_counts.get(key, 0) >= limit


def _count(key: str, step: int, kept_seconds: int) -> int:
    """Add to a count, and return its new value."""
    try:
        used = redis_client().incrby(key, step)
        if used == step:
            redis_client().expire(key, kept_seconds)
    except redis.RedisError:
        try:
            return step if _local_counts.add(key, step, kept_seconds) else _local_counts.incr(key, step)
        except ValueError:  # It has just expired.
            return step
    return used
