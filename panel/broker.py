"""Redis, which only wakes workers and counts rates: emptying it loses nothing."""

import functools
import time

import redis
from django.conf import settings
from redis.backoff import NoBackoff
from redis.retry import Retry


@functools.cache
def redis_client() -> redis.Redis:
    return redis.Redis.from_url(
        settings.REDIS_URL, socket_timeout=2, socket_connect_timeout=1, retry=Retry(NoBackoff(), 1)
    )


def seconds_until_allowed(name: str, limit: int, seconds: int = 60) -> int:
    """Count one use of a limit. Returns 0 while it is not exceeded, and also while Redis is down."""
    window, elapsed = divmod(int(time.time()), seconds)
    key = f"rate:{name}:{window}"
    try:
        used = redis_client().incr(key)
        if used == 1:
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
