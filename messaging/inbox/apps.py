from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class InboxConfig(AppConfig):
    name = "messaging.inbox"
    verbose_name = _("Inbox")

    def ready(self) -> None:
        import messaging.inbox.rentals  # noqa: F401 - connects its receivers
