from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class ContractsConfig(AppConfig):
    name = "billing.contracts"
    verbose_name = _("Contracts")

    def ready(self) -> None:
        import billing.contracts.joining
        import billing.contracts.penalties
        import billing.contracts.rules  # noqa: F401 - connects its receivers
