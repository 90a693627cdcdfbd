from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class PartnersConfig(AppConfig):
    name = "billing.partners"
    verbose_name = _("Partner programme")

    def ready(self) -> None:
        import billing.partners.rules  # noqa: F401 - connects its receiver
