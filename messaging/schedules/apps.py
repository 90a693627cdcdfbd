from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class SchedulesConfig(AppConfig):
    name = "messaging.schedules"
    verbose_name = _("Schedules")

    def ready(self) -> None:
        from messaging.schedules import rules, uses  # noqa: F401 - connects their receivers
