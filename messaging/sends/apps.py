from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class SendsConfig(AppConfig):
    name = "messaging.sends"
    verbose_name = _("Traffic")

    def ready(self) -> None:
        import messaging.sends.steering.holding  # noqa: F401 - connects its receivers
