"""Who referred whom, and what they have earned by it."""

from django.core.exceptions import ValidationError
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from accounts.models import Customer
from accounts.tenancy import CustomerOwned
from billing.invoices.models import Document
from panel import money
from panel.fields import money_field


class Referral(CustomerOwned):
    """A record that one customer brought in another. `customer` is the partner, who earns the commission."""

    referred = models.OneToOneField(
        Customer, models.PROTECT, related_name="referral", verbose_name=_("referred customer")
    )
    created_at = models.DateTimeField(_("created"), default=timezone.now, editable=False)

    class Meta:
        verbose_name = _("referral")
        verbose_name_plural = _("referrals")

    def __str__(self) -> str:
        return f"{self.customer} → {self.referred}"

    def clean(self) -> None:
        """Check that the partner did not refer their own company, or the customer who referred them."""
        if not (self.customer_id and self.referred_id):
            return
        if self.customer.nip == self.referred.nip:
            raise ValidationError({"referred": _("A customer cannot refer itself, or a company with its own NIP.")})
        if Referral.objects.of(self.referred_id).filter(referred=self.customer_id).exclude(id=self.id).exists():
            raise ValidationError({"referred": _("Two customers cannot refer each other.")})


class Commission(CustomerOwned):
    """What a partner earned on one paid document of a referred customer. A reduction makes it negative."""

    referral = models.ForeignKey(Referral, models.PROTECT, related_name="commissions")
    document = models.OneToOneField(Document, models.PROTECT, related_name="commission")
    net = money_field(_("commission"))
    day = models.DateField(default=timezone.localdate)
    is_taken_back = models.BooleanField(default=False, db_default=False)  # While a reversal leaves its invoice unpaid.
    changes = models.PositiveIntegerField(default=0, db_default=0)  # How often it was taken back or given again.

    class Meta:
        verbose_name = _("commission")
        verbose_name_plural = _("commissions")

    def __str__(self) -> str:
        return f"{self.referral}: {money.display_sum(self.net)}"
