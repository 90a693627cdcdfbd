"""The periodic task that files invoices in KSeF."""

from celery import shared_task
from django.conf import settings

from panel import sql


@shared_task
def file_invoices() -> None:
    """File the waiting invoices, if KSeF is set up and no other worker is doing so."""
    if settings.CONFIG.ksef:
        with sql.try_lock("ksef") as locked:
            if locked:
                from billing.invoices.ksef.filing import file_what_is_due  # Its client is slow to load.

                file_what_is_due(settings.CONFIG.ksef)
