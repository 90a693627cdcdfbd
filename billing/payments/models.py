"""Transfers to the operator's bank account."""

from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from accounts.models import Customer
from billing.contracts.models import Contract
from panel import money
from panel.fields import money_field


class Payment(models.Model):
    """A transfer to the operator. It has a customer once it is booked."""

    class Status(models.TextChoices):
        """What has been decided about a transfer. Only a booked one counts as paid."""

        WAITING = "waiting", pgettext_lazy("payment", "Needs a decision")
        BOOKED = "booked", pgettext_lazy("payment", "Booked")
        IGNORED = "ignored", pgettext_lazy("payment", "Set aside")
        REVERSED = "reversed", pgettext_lazy("payment", "Reversed")

    class Doubt(models.TextChoices):
        """Why a transfer was not booked by itself, and waits for staff."""

        NO_MATCH = "no_match", _("The title names none of our documents.")
        SEVERAL_CUSTOMERS = "several_customers", _("The title names documents of different customers.")
        OTHER_PAYER = "other_payer", _("This account has paid only for another customer before.")
        NUMBER_ONLY = "number_only", _("Only the number fits the document: not the amount, the payer or their account.")
        OTHER_ACCOUNT = "other_account", _("It was paid into an account that is not the operator's.")
        OWN_MOVE = "own_move", _("It is a move between the operator's own accounts.")
        SETTLED = "settled", _("The document is paid or cancelled already.")
        CURRENCY = "currency", _("It is not in PLN.")
        DUPLICATE = "duplicate", _("A transfer like this one has been booked or imported before.")
        REVERSED = "reversed", _("The same statement reverses a transfer like this one.")
        REVERSAL = "reversal", _("The bank has taken a transfer back. Reverse that payment if it was booked.")
        RETURNED = "returned", _("It was reversed, and returned to the queue.")

    status = models.CharField(_("status"), choices=Status, default=Status.WAITING)
    doubt = models.CharField(_("why it waits"), choices=Doubt, blank=True)
    customer = models.ForeignKey(Customer, models.PROTECT, "+", null=True, verbose_name=_("customer"))
    day = models.DateField(_("credited on"))
    amount = money_field(_("amount"))
    currency = models.CharField(_("currency"), default="PLN")
    title = models.TextField(_("title"), blank=True)
    payer = models.TextField(_("payer"), blank=True)
    payer_account = models.CharField(_("payer's account"), blank=True, db_index=True)
    account = models.CharField(_("paid into"), blank=True, default="")  # Empty where no statement has told.
    bank_reference = models.CharField(_("bank's reference"), blank=True)
    source = models.CharField(_("origin"))  # A statement's format, or "manual".
    likeness = models.CharField(db_index=True)  # The same for one transfer in any file.
    fingerprint = models.CharField(unique=True)
    created_at = models.DateTimeField(_("created"), default=timezone.now)

    class Meta:
        verbose_name = _("payment")
        verbose_name_plural = _("payments")
        constraints = [
            models.CheckConstraint(
                condition=~Q(status="booked") | Q(customer__isnull=False, amount__gt=0, currency="PLN"),
                name="booked_is_income",
            )
        ]

    def __str__(self) -> str:
        return f"{self.day}: {money.plain(self.amount)} {self.currency}"


class Debtor(Contract):
    """Contracts as the admin's page of arrears shows them."""

    class Meta:
        proxy = True
        verbose_name = _("contract in arrears")
        verbose_name_plural = _("arrears")
