from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class InvoicesConfig(AppConfig):
    name = "billing.invoices"
    verbose_name = _("Invoices")

    def import_models(self) -> None:
        super().import_models()
        import billing.invoices.ksef.models  # noqa: F401 - Django looks only in the app's own models.py

    def ready(self) -> None:
        import billing.invoices.ksef.admin  # noqa: F401 - registers its pages
