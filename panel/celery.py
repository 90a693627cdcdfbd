"""The Celery application. Tasks take ids and may run twice; beat finds whatever a lost task left undone."""

import contextlib
import logging
import os
from collections.abc import Callable, Iterable
from typing import Any

import redis
from celery import Celery, Task, bootsteps
from celery.signals import setup_logging
from django import db
from django.db import transaction
from kombu import pools
from kombu.exceptions import OperationalError

from panel import broker
from panel.places import try_place
from panel.queues import BACKGROUND_TASKS

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "panel.settings")
logger = logging.getLogger(__name__)


class PlacedTask(Task):
    """Keeps a background task to its share of the threads, however many of its runs are queued."""

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        if self.request.called_directly or self.name not in BACKGROUND_TASKS:
            return super().__call__(*args, **kwargs)
        with try_place(self.name, BACKGROUND_TASKS[self.name].max_at_once) as has_place:
            return super().__call__(*args, **kwargs) if has_place else None


app = Celery("panel", task_cls=PlacedTask)
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()


@setup_logging.connect
def keep_django_s_logging(**details: Any) -> None:
    """Celery leaves logging alone when anything listens to this signal."""


def run_after_commit(task: Task, *arguments: int) -> None:
    """Ask a worker to run a task soon. It is only a hint, so a broker that is down is no error."""

    def send() -> None:
        with contextlib.suppress(redis.RedisError), broker.breaker.guard():
            _queue(task, arguments)

    transaction.on_commit(send)


def _queue(task: Task, arguments: tuple[int, ...]) -> None:
    """Queue a task on a connection that gives up quickly, which a worker's own must not. Raises RedisError."""
    timeouts = dict.fromkeys(("socket_timeout", "socket_connect_timeout"), broker.TIMEOUT_SECONDS)
    try:
        with pools.producers[app.connection_for_write(transport_options=timeouts)].acquire(block=True) as producer:
            task.apply_async(arguments, retry=False, producer=producer)
    except OperationalError as error:
        raise redis.ConnectionError(str(error)) from error


def each_in_turn(action: Callable[[Any], object], things: Iterable[Any]) -> None:
    """A fault with one customer is logged, and does not keep the others waiting."""
    for thing in things:
        try:
            action(thing)
        except (db.OperationalError, db.InterfaceError):
            raise
        except Exception:
            logger.exception("A periodic job failed for %s %s.", type(thing).__name__, thing.pk)


class Heartbeat(bootsteps.StartStopStep):
    """Tells /healthz which queues have a live worker."""

    requires = ("celery.worker.consumer.tasks:Tasks",)
    timer: Any = None

    def start(self, consumer: Any) -> None:
        from panel.health import HEARTBEAT_SECONDS, report_worker

        queues = list(consumer.app.amqp.queues.consume_from)
        report_worker(queues)
        self.timer = consumer.timer.call_repeatedly(HEARTBEAT_SECONDS, report_worker, (queues,))

    def stop(self, consumer: Any) -> None:
        if self.timer:
            self.timer.cancel()


app.steps["consumer"].add(Heartbeat)
