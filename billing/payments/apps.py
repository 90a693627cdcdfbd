from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class PaymentsConfig(AppConfig):
    name = "billing.payments"
    verbose_name = _("Payments")

    def ready(self) -> None:
        import billing.payments.arrears  # noqa: F401 - connects its receivers
