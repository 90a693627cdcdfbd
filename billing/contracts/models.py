from datetime import date

from django.core.validators import MinValueValidator
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from accounts.tenancy import CustomerOwned
from billing.dates import Span, month_of
from billing.offers.models import Plan
from billing.offers.rating import Tariff
from billing.offers.tariffs import load_tariff, load_terms
from billing.offers.terms import Terms


class Contract(CustomerOwned):
    class Status(models.TextChoices):
        PENDING = "pending", _("Awaiting activation")
        ACTIVE = "active", _("Active")
        RESTRICTED = "restricted", _("Restricted")
        SUSPENDED = "suspended", _("Suspended")
        ENDED = "ended", _("Ended")

    plan = models.ForeignKey(Plan, models.PROTECT, related_name="+", verbose_name=_("plan"))
    status = models.CharField(
        _("status"), choices=Status, default=Status.ACTIVE, help_text=_("Only an active contract can send.")
    )
    activated_on = models.DateField(_("activated on"), default=timezone.localdate)
    ends_on = models.DateField(_("last day"), null=True, blank=True)
    opened_month = models.DateField(null=True, editable=False)  # The latest whose packages have been granted.
    monthly_limit = models.DecimalField(
        _("monthly limit"),
        max_digits=12,
        decimal_places=2,
        null=True,
        blank=True,
        validators=[MinValueValidator(0)],
        help_text=_("Net PLN of messages in a calendar month, unless they are prepaid. Leave empty for no limit."),
    )
    created_at = models.DateTimeField(_("created"), default=timezone.now, editable=False)

    class Meta:
        verbose_name = _("contract")
        verbose_name_plural = _("contracts")
        constraints = [
            models.UniqueConstraint(
                fields=["customer"],
                condition=~models.Q(status="ended"),
                name="one_live_contract",
                violation_error_message=_("This customer has a contract that has not ended."),
            )
        ]

    def __str__(self) -> str:
        return f"{self.customer}: {self.plan}"

    def tariff(self, day: date | None = None) -> Tariff:
        return load_tariff(self.plan, day or timezone.localdate(), self.id)

    def terms(self, day: date | None = None) -> Terms:
        return load_terms(self.plan, day or timezone.localdate(), self.id)

    def active_days(self, period: date) -> Span | None:
        """The part of a month in which it is in force."""
        return None if self.status == self.Status.PENDING else month_of(period).within(self.activated_on, self.ends_on)
