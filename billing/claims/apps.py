from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class ClaimsConfig(AppConfig):
    name = "billing.claims"
    verbose_name = _("Outages and complaints")

    def ready(self) -> None:
        import billing.claims.outages  # noqa: F401 - connects its receiver
