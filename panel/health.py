"""`GET /healthz`: whether the database, the broker and the workers are ready."""

import contextlib

from django import db
from django.http import JsonResponse
from redis import RedisError

from panel import sql
from panel.broker import redis_client

HEARTBEAT_SECONDS = 2
QUEUES = ("default", "dispatch")


def report_worker(queues: list[str]) -> None:
    with contextlib.suppress(RedisError):
        for queue in queues:
            redis_client().set(f"worker:{queue}", 1, ex=HEARTBEAT_SECONDS * 5)


def health() -> JsonResponse:
    ready = dict.fromkeys(("database", "broker", "workers"), False)
    with contextlib.suppress(db.Error):
        ready["database"] = sql.value("SELECT true")
    with contextlib.suppress(RedisError):
        ready["workers"] = redis_client().exists(*(f"worker:{queue}" for queue in QUEUES)) == len(QUEUES)
        ready["broker"] = True
    response = JsonResponse(ready, status=200 if all(ready.values()) else 503)
    response._has_been_logged = True  # type: ignore[attr-defined]  # "Not yet" is an answer, not an error to log.
    return response
