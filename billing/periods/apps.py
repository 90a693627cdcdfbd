from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class PeriodsConfig(AppConfig):
    name = "billing.periods"
    verbose_name = _("Closing months")

    def ready(self) -> None:
        import billing.periods.restating  # noqa: F401 - connects its receiver
