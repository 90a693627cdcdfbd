"""The Celery application. Tasks take ids and may run twice; beat finds whatever a lost task left undone."""

import logging
import os
from collections.abc import Callable, Iterable
from typing import Any

from celery import Celery, Task, bootsteps
from celery.signals import setup_logging
from django import db
from django.db import transaction
from kombu.exceptions import OperationalError

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "panel.settings")
logger = logging.getLogger(__name__)

app = Celery("panel")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()


@setup_logging.connect
def keep_django_s_logging(**details: Any) -> None:
    """Celery leaves logging alone when anything listens to this signal."""


def run_after_commit(task: Task, *arguments: int) -> None:
    """Ask a worker to run a task soon. It is only a hint, so a broker that is down is no error."""

    def send() -> None:
        try:
            task.apply_async(arguments, retry=False)
        except OperationalError as error:
            logger.warning("Cannot queue %s: %s", task.name, error)

    transaction.on_commit(send)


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
