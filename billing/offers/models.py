"""Offers as data. A contract's own terms and prices override its plan's, and those override its offer's."""

from datetime import date

import phonenumbers
from django.contrib.postgres.fields import ArrayField
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.formats import date_format, number_format
from django.utils.translation import get_language
from django.utils.translation import gettext_lazy as _

from billing.offers import terms
from billing.offers.directions import LineType, Network
from billing.offers.rating import Area, Service
from panel.fields import amount_field

HIGHEST_PRICE = 1000  # Of a part of a message, in net PLN.


def validate_country(code: str) -> None:
    """Raise ValidationError unless this is the two-letter code of a country that has phone numbers."""
    if code not in phonenumbers.SUPPORTED_REGIONS:
        raise ValidationError(_("“%(code)s” is not a country code, such as PL or DE."), params={"code": code})


def _check_days(row: models.Model, *names: str) -> None:
    """Raise ValidationError for each of these dates that is so far off that its year must be a slip."""
    first, last = date(2000, 1, 1), date(timezone.localdate().year + 20, 12, 31)
    message = _("Give a day from %(first)s to %(last)s.") % {"first": date_format(first), "last": date_format(last)}
    days = {name: getattr(row, name) for name in names}
    if errors := {name: message for name, day in days.items() if isinstance(day, date) and not first <= day <= last}:
        raise ValidationError(errors)


class Named(models.Model):
    """A row with a slug and a name. It prints its English name, if it has one, for a reader of English."""

    slug = models.SlugField(_("code"), unique=True)
    name = models.CharField(_("name"), max_length=100)
    english_name = models.CharField(_("name in English"), max_length=100, blank=True)

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return self.english_name if self.english_name and get_language() == "en" else self.name


class Ground(models.TextChoices):
    """A reason for which the operator may terminate a contract at once."""

    ARREARS = "arrears", _("Unpaid invoices")
    PERSISTENT_BREACH = "persistent_breach", _("Persistent breach of the contract")
    WARNED_BREACH = "warned_breach", _("A breach that was not mended after a warning")
    MISUSE = "misuse", _("Misuse of the service")
    UNLAWFUL_USE = "unlawful_use", _("Unlawful use")
    FALSE_DETAILS = "false_details", _("False details")
    IMPOSSIBILITY = "impossibility", _("Technical impossibility")
    SPAM = "spam", _("Spam")
    SPOOFING = "spoofing", _("A spoofed number")
    MISLEADING_SENDER = "misleading_sender", _("A misleading sender")
    RATES_REFUSED = "rates_refused", _("Refusal of new rates after one network's share")
    LICENCE_LOST = "licence_lost", _("The operator's loss of licence")


# After a termination on one of these, sending stops at once, though the contract lasts until midnight.
ABUSE = (Ground.MISUSE, Ground.UNLAWFUL_USE, Ground.SPAM, Ground.SPOOFING, Ground.MISLEADING_SENDER)


class Offer(Named):
    """A family of plans, with the terms and prices that they share."""

    grounds = ArrayField(
        models.CharField(choices=Ground), verbose_name=_("grounds for termination at once"), default=list, blank=True
    )

    class Meta:
        verbose_name = _("offer")
        verbose_name_plural = _("offers")
        ordering = ["id"]


class Plan(Named):
    """What a customer signs up for: one variant of an offer, which may override its terms and prices."""

    offer = models.ForeignKey(Offer, models.PROTECT, related_name="plans", verbose_name=_("offer"))
    is_public = models.BooleanField(_("on the public price page"), default=True)

    class Meta:
        verbose_name = _("plan")
        verbose_name_plural = _("plans")
        ordering = ["offer_id", "id"]


class Destination(Named):
    """A named group of countries, networks and kinds of line, to which a price or a package applies."""

    countries = ArrayField(
        models.CharField(validators=[validate_country]),
        verbose_name=_("countries"),
        default=list,
        blank=True,
        help_text=_("Codes such as PL, DE. Leave empty for everywhere abroad."),
    )
    networks = ArrayField(
        models.CharField(choices=Network),
        verbose_name=_("Polish mobile networks"),
        default=list,
        blank=True,
        help_text=_("Leave empty for all."),
    )
    line = models.CharField(_("kind of line"), choices=LineType, blank=True, help_text=_("Leave empty for all."))

    class Meta:
        verbose_name = _("destination")
        verbose_name_plural = _("destinations")
        ordering = ["id"]

    @property
    def area(self) -> Area:
        """The same group as a plain value, which rating can use without the database."""
        return Area(self.id, frozenset(self.countries), frozenset(self.networks), self.line)


class Layered(models.Model):
    """A term or price that exactly one offer, plan or contract sets, from a day on.

    A later row replaces an earlier one of the same layer.
    """

    offer = models.ForeignKey(Offer, models.CASCADE, null=True, blank=True, related_name="+")
    plan = models.ForeignKey(Plan, models.CASCADE, null=True, blank=True, related_name="+")
    contract = models.ForeignKey("contracts.Contract", models.CASCADE, null=True, blank=True, related_name="+")
    valid_from = models.DateField(_("valid from"), default=timezone.localdate)

    class Meta:
        abstract = True
        constraints = [
            models.CheckConstraint(
                name="%(class)s_one_layer",
                condition=Q(offer__isnull=False, plan=None, contract=None)
                | Q(offer=None, plan__isnull=False, contract=None)
                | Q(offer=None, plan=None, contract__isnull=False),
            )
        ]

    def clean(self) -> None:
        _check_days(self, "valid_from")

    @property
    def layer(self) -> int:
        """Who set it: 0 for a contract, 1 for a plan and 2 for an offer. The lowest wins."""
        if self.contract_id:
            return 0
        if self.plan_id:
            return 1
        return 2


class Term(Layered):
    """The value of one field of `terms.Terms`, stored as text."""

    name = models.CharField(_("term"), choices=terms.term_choices)
    value = models.CharField(_("value"), max_length=200, help_text=_("Yes, no or a number."))

    class Meta:
        verbose_name = _("term")
        verbose_name_plural = _("terms")
        constraints = [
            *Layered.Meta.constraints,
            models.UniqueConstraint(
                fields=["offer", "plan", "contract", "name", "valid_from"],
                nulls_distinct=False,
                name="term_once",
            ),
        ]

    def __str__(self) -> str:
        return str(self.get_name_display())

    def clean(self) -> None:
        """Check the typed value against the term's type and bounds, and turn it into its stored form."""
        super().clean()
        if self.name in terms.FIELDS and self.value:
            try:
                self.value = terms.stored_form(self.name, self.value)
            except ValidationError as error:
                raise ValidationError({"value": error}) from None


class Price(Layered):
    """The net price of a service to a destination: for each part of a message, or for a whole one."""

    service = models.CharField(_("service"), choices=Service)
    destination = models.ForeignKey(Destination, models.PROTECT, related_name="+", verbose_name=_("destination"))
    amount = amount_field(
        _("net price of a part"),
        null=True,
        blank=True,
        validators=[MinValueValidator(0)],
        help_text=_("Leave empty to refuse such messages."),
    )
    per_message = models.BooleanField(_("for a whole message"), default=False)

    class Meta:
        verbose_name = _("price")
        verbose_name_plural = _("prices")
        constraints = [
            *Layered.Meta.constraints,
            models.UniqueConstraint(
                fields=["offer", "plan", "contract", "service", "destination", "valid_from"],
                nulls_distinct=False,
                name="price_once",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.get_service_display()}: {self.destination}"

    def clean(self) -> None:
        """Refuse a price so high that the cost of a large send could not be stored."""
        super().clean()
        if self.amount and self.amount > HIGHEST_PRICE:
            raise ValidationError({"amount": _("A message can cost at most %(most)d.") % {"most": HIGHEST_PRICE}})


class StandingVersions(models.Manager["Version"]):
    """Leaves out the versions that were withdrawn. Those stay only for the objections that name them."""

    def get_queryset(self) -> models.QuerySet["Version"]:
        return super().get_queryset().filter(withdrawn_on=None)


class Version(models.Model):
    """An edition of an offer's terms and prices. Its figures are the rows that are valid from its first day."""

    offer = models.ForeignKey(Offer, models.PROTECT, related_name="versions", verbose_name=_("offer"))
    starts_on = models.DateField(_("first day"))
    summary = models.TextField(_("what changes"), max_length=2000)
    text = models.TextField(
        _("terms of service"),
        blank=True,
        help_text=_(
            "Your own legal text. Left empty, the previous one stays. The offer's rules are always shown with it."
        ),
    )
    licence = models.TextField(_("software licence"), blank=True)
    by_law = models.BooleanField(_("the law forces this change"), default=False)
    announced_on = models.DateField(_("announced on"), null=True, editable=False)
    told_at = models.DateTimeField(null=True, editable=False)  # Its latest announcement: a mended one has several.
    withdrawn_on = models.DateField(null=True, editable=False)

    objects = StandingVersions()

    class Meta:
        verbose_name = _("version of terms and prices")
        verbose_name_plural = _("versions of terms and prices")
        ordering = ["starts_on"]
        constraints = [
            models.UniqueConstraint(fields=["offer", "starts_on"], condition=Q(withdrawn_on=None), name="version_once")
        ]

    def __str__(self) -> str:
        return f"{self.offer}, {date_format(self.starts_on, 'SHORT_DATE_FORMAT')}"

    def clean(self) -> None:
        """Check its first day, on which the offer may have no other version."""
        _check_days(self, "starts_on")
        others = Version.objects.exclude(id=self.id)
        if self.offer_id and self.starts_on and others.filter(offer=self.offer_id, starts_on=self.starts_on).exists():
            raise ValidationError({"starts_on": _("The offer has a version from this day already. Edit that one.")})


class Promotion(models.Model):
    """A dated discount on a plan's monthly price or on a product, for everyone or for one contract."""

    name = models.CharField(_("name"), max_length=100)
    plan = models.ForeignKey(Plan, models.CASCADE, "+", null=True, blank=True, verbose_name=_("plan"))
    product = models.ForeignKey(
        "packages.Product", models.CASCADE, "+", null=True, blank=True, verbose_name=_("package or extra")
    )
    contract = models.ForeignKey(
        "contracts.Contract", models.CASCADE, "+", null=True, blank=True, verbose_name=_("only for this contract")
    )
    percent = models.DecimalField(
        _("discount, in percent"),
        max_digits=5,
        decimal_places=2,
        validators=[MinValueValidator(1), MaxValueValidator(100)],
    )
    starts_on = models.DateField(_("first day"), default=timezone.localdate)
    ends_on = models.DateField(_("last day"))

    class Meta:
        verbose_name = _("promotion")
        verbose_name_plural = _("promotions")

    def __str__(self) -> str:
        return f"{self.name} (−{number_format(self.percent.normalize(), force_grouping=True)}%)"

    def clean(self) -> None:
        """Check that it is for either a plan or a product, and does not end before it starts."""
        _check_days(self, "starts_on", "ends_on")
        if bool(self.plan_id) == bool(self.product_id):
            raise ValidationError(_("Choose either a plan or a package."))
        if self.ends_on and self.starts_on and self.ends_on < self.starts_on:
            raise ValidationError({"ends_on": _("The end must not precede the start.")})
