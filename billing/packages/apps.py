from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class PackagesConfig(AppConfig):
    name = "billing.packages"
    verbose_name = _("Packages")

    def ready(self) -> None:
        import billing.packages.months  # These connect receivers.
        import billing.packages.orders
        import billing.packages.taking_back  # noqa: F401
