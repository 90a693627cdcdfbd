from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class SharesConfig(AppConfig):
    name = "billing.shares"
    verbose_name = _("Network shares")
