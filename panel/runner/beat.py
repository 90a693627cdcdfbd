"""The Celery application of beat, which queues the periodic tasks by name and so need not load their code."""

from typing import Any

from celery import Celery
from celery.signals import setup_logging
from django.conf import settings
from django.utils.log import configure_logging

_NAMES = {name for name in dir(settings) if name.startswith("CELERY_")} - {"CELERY_IMPORTS"}

app = Celery("panel", fixups=[], set_as_current=False)  # Django's fixup would load every app.
app.config_from_object({name: getattr(settings, name) for name in _NAMES}, namespace="CELERY")


@setup_logging.connect
def log_as_django_does(**details: Any) -> None:
    configure_logging(settings.LOGGING_CONFIG, settings.LOGGING)
