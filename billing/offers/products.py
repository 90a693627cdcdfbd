"""What a customer can order (packages, top-ups and extras) and its prices."""

from django.core.exceptions import ValidationError
from django.core.validators import MinValueValidator
from django.db import models
from django.utils.translation import gettext_lazy as _

from billing.offers.directions import Direction
from billing.offers.models import Destination, Layered, Named
from billing.offers.rating import Service, is_within
from panel.fields import money_field


class Coverage(models.Model):
    """The messages that a package's units pay for."""

    service = models.CharField(_("service"), choices=Service, blank=True)
    destination = models.ForeignKey(
        Destination, models.PROTECT, "+", null=True, blank=True, verbose_name=_("destination")
    )
    excluding = models.ForeignKey(Destination, models.PROTECT, "+", null=True, blank=True, verbose_name=_("except to"))

    class Meta:
        abstract = True

    @property
    def pool(self) -> str:
        """A key that is the same for all packages which cover the same messages."""
        return f"{self.service}:{self.destination_id}:{self.excluding_id}"

    def covers(self, service: str, direction: Direction) -> bool:
        """Tell whether the units can pay for a message of this service in this direction."""
        return (
            is_within(service, self.service)
            and bool(self.destination and self.destination.area.covers(direction))
            and not (self.excluding and self.excluding.area.covers(direction))
        )


class Product(Named, Coverage):  # noqa: DJ008 - Named has it
    """Something to order: a package of units, a top-up of the money balance, or an extra with no units."""

    class Billing(models.TextChoices):
        """When and how the product is paid for."""

        PROFORMA = "proforma", _("In advance, by pro-forma")
        TOP_UP = "top_up", _("A top-up by pro-forma; its price is the least amount")
        ONCE = "once", _("Once, on the month's invoice")
        MONTHLY = "monthly", _("Monthly, in full")
        BY_DAYS = "by_days", _("Monthly, by days")
        AHEAD = "ahead", _("Comes with the plan, invoiced at the start of each month")

    class Feature(models.TextChoices):
        """The function of the panel that an extra switches on."""

        SHARED = "shared", _("Keywords on a shared number")
        OWN = "own", _("An own number")
        NUMBER_CLASS = "number_class", _("Activation of an own number")
        PREMIUM = "premium", _("Premium SMS")
        AUTORESPONDER = "autoresponder", _("Autoresponder")

    feature = models.CharField(_("switches on"), choices=Feature, blank=True)
    billing = models.CharField(_("billing"), choices=Billing)
    units = models.PositiveIntegerField(_("units"), default=0, help_text=_("0 for an extra, which is not a package."))
    valid_days = models.PositiveSmallIntegerField(
        _("days of validity"), null=True, blank=True, help_text=_("Left empty, a package lasts to the month's end.")
    )
    ends_with_month = models.BooleanField(_("once switched off, it lasts to the month's end"), default=False)
    switches_monthly = models.BooleanField(_("can be switched on or off once a month"), default=False)

    class Meta:
        app_label = "packages"  # Its table, migrations and permissions have this name.
        verbose_name = _("package or extra")
        verbose_name_plural = _("packages and extras")
        ordering = ["id"]

    def clean(self) -> None:
        """Check that a package says what it covers, and that a monthly one has no days of validity."""
        if self.units and not (self.service and self.destination_id):
            raise ValidationError(_("A package needs a service and a destination."))
        if self.valid_days and self.is_recurring:
            raise ValidationError({"valid_days": _("A monthly package lasts to the month's end.")})

    @property
    def is_prepaid(self) -> bool:
        """Whether an order waits until its pro-forma is paid."""
        return self.billing in (self.Billing.PROFORMA, self.Billing.TOP_UP)

    @property
    def is_recurring(self) -> bool:
        """Whether it is billed again every month."""
        return self.billing in (self.Billing.MONTHLY, self.Billing.BY_DAYS, self.Billing.AHEAD)


class ProductPrice(Layered):
    """A product's net price in one offer, plan or contract. A product is on offer wherever it has a price."""

    product = models.ForeignKey(Product, models.CASCADE, related_name="+", verbose_name=_("package or extra"))
    amount = money_field(
        _("net price"),
        null=True,
        blank=True,
        validators=[MinValueValidator(0)],
        help_text=_("Leave empty to withdraw it."),
    )

    class Meta:
        app_label = "packages"  # Its table, migrations and permissions have this name.
        verbose_name = _("price of a package or extra")
        verbose_name_plural = _("prices of packages and extras")
        constraints = [
            *Layered.Meta.constraints,
            models.UniqueConstraint(
                fields=["offer", "plan", "contract", "product", "valid_from"],
                nulls_distinct=False,
                name="product_price_once",
            ),
        ]

    def __str__(self) -> str:
        return str(self.product)
