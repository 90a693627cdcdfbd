"""Redis, which only wakes workers and counts rates: emptying it loses nothing."""

import functools
import itertools
import time
from collections.abc import Iterator

import redis
from django.conf import settings
from redis.backoff import NoBackoff
from redis.retry import Retry


@functools.cache
def redis_client() -> redis.Redis:
    return redis.Redis.from_url(
        settings.REDIS_URL, socket_timeout=2, socket_connect_timeout=1, retry=Retry(NoBackoff(), 1)
    )


# Uses of a high limit are counted some at a time. This holds those that the process has left in a window.
_taken: dict[str, tuple[int, Iterator[bool]]] = {}


def seconds_until_allowed(name: str, limit: int, seconds: int = 60) -> int:
    """Count one use of a limit. Returns 0 while it is not exceeded, and also while Redis is down."""
    window, elapsed = divmod(int(time.time()), seconds)
    key = f"rate:{name}:{window}"
    if (taken := _taken.get(name)) and taken[0] == window and next(taken[1], False):
        return 0
    step = limit // 5000 or 1
    try:
        used = redis_client().incrby(key, step)
        if step > 1 and used <= limit:
            _taken[name] = window, itertools.repeat(True, step - 1)
        if used == step:
            redis_client().expire(key, seconds * 2)
    except redis.RedisError:
        return 0
    return seconds - elapsed if used > limit else 0


def is_exhausted(name: str, limit: int, seconds: int = 60) -> bool:
    """Looks without counting."""
    try:
        return int(redis_client().get(f"rate:{name}:{int(time.time()) // seconds}") or 0) >= limit
    except redis.RedisError:
        return False
