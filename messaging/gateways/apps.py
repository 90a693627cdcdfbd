from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class GatewaysConfig(AppConfig):
    name = "messaging.gateways"
    verbose_name = _("Gateways")

    def ready(self) -> None:
        # They connect receivers, and add their styles of webhook.
        import messaging.gateways.direct.mm7
        import messaging.gateways.serwersms.messages
        import messaging.gateways.smsapi.callbacks  # noqa: F401
