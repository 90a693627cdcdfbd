"""What is stored about invoices in KSeF."""

from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from accounts.tenancy import CustomerOwned
from billing.invoices.models import Document


class Filing(CustomerOwned):
    """An invoice's way through KSeF, the national e-invoice system."""

    class Status(models.TextChoices):
        """KSeF's verdict on the invoice."""

        WAITING = "waiting", pgettext_lazy("KSeF", "Waiting")
        ACCEPTED = "accepted", pgettext_lazy("KSeF", "Accepted")
        REJECTED = "rejected", pgettext_lazy("KSeF", "Rejected")

    document = models.OneToOneField(Document, models.PROTECT, related_name="filing", verbose_name=_("document"))
    status = models.CharField(_("status"), choices=Status, default=Status.WAITING, db_index=True)
    # The exact bytes, fixed before the first attempt. The QR code has their hash.
    xml = models.BinaryField(default=b"")
    link = models.TextField(blank=True)  # That code's text.
    session = models.CharField(blank=True)  # With the next, what to ask about once it has been handed over.
    reference = models.CharField(blank=True)
    number = models.CharField(_("KSeF number"), blank=True, db_index=True)
    receipt = models.BinaryField(default=b"")  # The UPO.
    is_announced = models.BooleanField(default=False)  # To the customer.
    attempts = models.PositiveIntegerField(_("attempts"), default=0)
    error = models.TextField(_("last error"), blank=True)
    created_at = models.DateTimeField(_("created"), default=timezone.now)
    due_at = models.DateTimeField(_("next attempt"), default=timezone.now)

    class Meta:
        verbose_name = _("invoice in KSeF")
        verbose_name_plural = _("invoices in KSeF")

    def __str__(self) -> str:
        return str(self.document)
