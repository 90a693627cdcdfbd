from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class PortedConfig(AppConfig):
    name = "messaging.ported"
    verbose_name = _("Ported numbers")
