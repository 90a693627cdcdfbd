"""Customers' senders, the names that are reserved, and the operator's pool of Eco numbers."""

from django.core.validators import RegexValidator
from django.db import models
from django.db.models.functions import Lower
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from accounts.models import Attachment
from accounts.tenancy import CustomerOwned
from messaging.text import names


class Sender(CustomerOwned):
    """A name or a number from which a customer sends Full messages, once staff approve it."""

    class Status(models.TextChoices):
        """Where staff's review of it stands."""

        PENDING = "pending", _("Awaiting approval")
        PROOF_NEEDED = "proof_needed", _("Proof needed")
        APPROVED = "approved", _("Approved")
        REJECTED = "rejected", _("Rejected")

    name = models.CharField(_("name or number"), max_length=30)
    status = models.CharField(_("status"), choices=Status, default=Status.PENDING)
    justification = models.TextField(_("customer's explanation"), max_length=2000, blank=True)
    proof = models.ForeignKey(Attachment, models.SET_NULL, "+", null=True, editable=False)
    staff_note = models.TextField(_("note for the customer"), max_length=2000, blank=True)
    created_at = models.DateTimeField(_("requested"), default=timezone.now, editable=False)

    class Meta:
        verbose_name = _("sender name")
        verbose_name_plural = _("sender names")
        constraints = [
            models.UniqueConstraint(
                "customer",
                Lower("name"),
                name="sender_once",
                violation_error_message=_("This sender is on the list already."),
            )
        ]

    def __str__(self) -> str:
        return self.name

    @property
    def is_number(self) -> bool:
        """Whether it is a phone number, and not a name."""
        return names.is_number(self.name)


class ReservedName(models.Model):
    """A name that only its rightful owner may use. Its look-alikes are reserved with it."""

    name = models.CharField(_("name"), max_length=30, unique=True)

    class Meta:
        verbose_name = _("reserved name")
        verbose_name_plural = _("reserved names")
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name


class PoolNumber(models.Model):
    """One of the operator's numbers from which Eco messages leave."""

    number = models.CharField(
        _("number"),
        max_length=16,
        unique=True,
        validators=[RegexValidator(r"^\+[1-9][0-9]{8,14}\Z", _("Give a number such as +48500600700."))],
    )
    is_active = models.BooleanField(_("in use"), default=True)
    is_invented = models.BooleanField(_("invented for the demo"), default=False, editable=False)

    class Meta:
        verbose_name = _("Eco number")
        verbose_name_plural = _("Eco numbers")

    def __str__(self) -> str:
        return self.number
