"""What is stored about invoices in KSeF."""

from typing import Any

from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from accounts.tenancy import CustomerOwned
from billing.invoices.models import Document


class Filing(CustomerOwned):
    """An invoice's way through KSeF, the national e-invoice system."""

    class Status(models.TextChoices):
        """KSeF's verdict on the invoice. A rejected one that has been cancelled is void."""

        WAITING = "waiting", pgettext_lazy("KSeF", "Waiting")
        ACCEPTED = "accepted", pgettext_lazy("KSeF", "Accepted")
        REJECTED = "rejected", pgettext_lazy("KSeF", "Rejected")
        VOID = "void", pgettext_lazy("KSeF", "Void")

    document = models.OneToOneField(Document, models.PROTECT, related_name="filing", verbose_name=_("document"))
    status = models.CharField(_("status"), choices=Status, default=Status.WAITING, db_index=True)
    # The exact bytes, fixed before the first attempt. The QR code has their hash.
    xml = models.BinaryField(default=b"")
    link = models.TextField(blank=True)  # That code's text.
    session = models.CharField(blank=True)  # With the next, what to ask about once it has been handed over.
    reference = models.CharField(blank=True)
    is_in_batch = models.BooleanField(default=False)  # Then it has a session, but no reference.
    number = models.CharField(_("KSeF number"), blank=True, db_index=True)
    receipt = models.BinaryField(default=b"")  # The UPO.
    is_announced = models.BooleanField(default=False)  # To the customer. Until then it is withheld from them.
    announced_on = models.DateField(_("given to the customer on"), null=True)  # If it had been withheld.
    is_from_failure = models.BooleanField(_("issued during an announced failure"), default=False)
    attempts = models.PositiveIntegerField(_("attempts"), default=0)
    error = models.TextField(_("last error"), blank=True)
    created_at = models.DateTimeField(_("created"), default=timezone.now)
    due_at = models.DateTimeField(_("next attempt"), default=timezone.now)

    class Meta:
        verbose_name = _("invoice in KSeF")
        verbose_name_plural = _("invoices in KSeF")

    def __str__(self) -> str:
        return str(self.document)

    @property
    def is_void(self) -> bool:
        """Whether it will never be filed, nor given to the buyer."""
        return self.status == self.Status.VOID

    def store(self, **values: Any) -> None:
        """Set some fields, and save only those."""
        for name, value in values.items():
            setattr(self, name, value)
        self.save(update_fields=values)
