from typing import Any

from celery import bootsteps
from django.apps import AppConfig


class MessagingConfig(AppConfig):
    name = "messaging"

    def ready(self) -> None:
        from panel.celery import app

        app.steps["worker"].add(DutiesStep)


class DutiesStep(bootsteps.StartStopStep):
    """Runs `messaging.duties` in each Celery worker that takes the queue `default`, once its pool has forked."""

    requires = ("celery.worker.components:Pool",)
    poller: Any = None

    def start(self, worker: Any) -> None:
        from messaging.duties import duties
        from panel.polling import Poller

        if "default" in worker.app.amqp.queues.consume_from:
            self.poller = Poller(duties())
            self.poller.start()

    def stop(self, worker: Any) -> None:
        if self.poller:
            self.poller.stop()

    def terminate(self, worker: Any) -> None:
        self.stop(worker)
