"""What the gateways store: email gates, SMPP and MM7 accounts, parts of long messages, and one-time codes."""

from django.core.validators import MinValueValidator
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from accounts.models import ApiToken
from accounts.tenancy import CustomerOwned
from accounts.webhooks.models import Endpoint


class MailGate(CustomerOwned):
    """A secret address whose emails become SMS."""

    token = models.OneToOneField(ApiToken, models.PROTECT, related_name="mail_gate")
    sender = models.CharField(_("sender"), blank=True)  # Blank for Eco.
    allowed_from = models.EmailField(_("only from this address"), blank=True)

    def __str__(self) -> str:
        return self.token.name


class DirectAccount(CustomerOwned):
    """Credentials for SMPP and MM7. Its endpoints hold the receipts and inbound messages that wait for it."""

    token = models.OneToOneField(ApiToken, models.PROTECT, related_name="direct_account", verbose_name=_("API token"))
    binds = models.PositiveSmallIntegerField(_("binds"), default=4)
    rate = models.PositiveIntegerField(_("parts a second"), default=100, validators=[MinValueValidator(1)])
    smpp_endpoint = models.OneToOneField(Endpoint, models.PROTECT, related_name="+")
    mm7_endpoint = models.OneToOneField(Endpoint, models.SET_NULL, null=True, related_name="+")

    class Meta:
        verbose_name = _("SMPP and MM7 account")
        verbose_name_plural = _("SMPP and MM7 accounts")

    def __str__(self) -> str:
        return self.token.login


class SubmittedPart(CustomerOwned):
    """A part of a long SMS from a customer's bind, which waits for the rest."""

    account = models.ForeignKey(DirectAccount, models.CASCADE, related_name="+", db_index=False)
    whole = models.CharField()  # Its sender, recipient, reference and number of parts.
    number = models.PositiveSmallIntegerField()
    payload = models.BinaryField()
    wants_receipt = models.BooleanField()
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["account", "whole", "number"], name="submitted_part_once")]

    def __str__(self) -> str:
        return f"p{self.id}"


class OneTimeCode(CustomerOwned):
    """The hash of a code that was texted to a phone, kept so that the customer can have it verified."""

    phone = models.CharField()
    digest = models.CharField()
    tries = models.PositiveSmallIntegerField(default=0)
    expires_at = models.DateTimeField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["customer", "phone"], name="code_once")]

    def __str__(self) -> str:
        return self.phone
