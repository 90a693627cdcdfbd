from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class DispatchConfig(AppConfig):
    name = "messaging.dispatch"
    verbose_name = _("Dispatch")

    def ready(self) -> None:
        from messaging.dispatch.worker import DispatchStep
        from panel.celery import app

        app.steps["worker"].add(DispatchStep)
