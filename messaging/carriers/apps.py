from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class CarriersConfig(AppConfig):
    name = "messaging.carriers"
    verbose_name = _("Carriers")
