"""Outages, and complaints with their steps."""

from datetime import date
from decimal import Decimal

from django.db import models
from django.db.models import Q, QuerySet
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from accounts.models import Attachment, Customer
from accounts.tenancy import CustomerOwned
from billing.contracts.models import Contract
from billing.dates import add_months
from panel.fields import money_field


class Outage(models.Model):
    """A time when the service was down, or will be for planned work, for all customers or for some."""

    class Kind(models.TextChoices):
        """Whose fault it was, which decides whether it earns a refund."""

        FAULT = "fault", _("Outage")  # The only kind that counts against the operator.
        PLANNED = "planned", _("Planned work")
        CARRIER = "carrier", _("A fault outside our network")
        FORCE_MAJEURE = "force_majeure", _("Force majeure")
        CUSTOMER = "customer", _("A fault on the customer's side")

    kind = models.CharField(_("kind"), choices=Kind)
    description = models.TextField(_("description"), max_length=2000, help_text=_("The customer sees it."))
    starts_at = models.DateTimeField(_("start"), default=timezone.now)
    ends_at = models.DateTimeField(_("end"), null=True, blank=True)
    reported_at = models.DateTimeField(
        _("reported"),
        null=True,
        blank=True,
        help_text=_("The time to repair runs from this. Left empty, from the start."),
    )
    unhelped_minutes = models.PositiveIntegerField(_("minutes of waiting for the customer's help"), default=0)
    customers = models.ManyToManyField(
        Customer, related_name="+", blank=True, verbose_name=_("customers"), help_text=_("Leave empty for all.")
    )

    class Meta:
        verbose_name = _("outage or planned work")
        verbose_name_plural = _("outages and planned work")
        ordering = ["-starts_at"]

    def __str__(self) -> str:
        return f"{self.get_kind_display()}, {self.when}"

    @classmethod
    def affecting(cls, customer: Customer | int | None) -> "QuerySet[Outage]":
        """Find the outages of everybody, and those of this customer if one is given."""
        return cls.objects.filter(Q(customers=None) | Q(customers=customer))

    @property
    def when(self) -> str:
        """Its start and its end in words, in local time."""
        start = date_format(timezone.localtime(self.starts_at), "SHORT_DATETIME_FORMAT")
        if self.ends_at is None:
            return _("since %(time)s") % {"time": start}
        end = date_format(timezone.localtime(self.ends_at), "SHORT_DATETIME_FORMAT")
        return f"{start} – {end}"


class Complaint(CustomerOwned):
    """A customer's formal complaint about a service in some period. Its `turns` are its history."""

    class Status(models.TextChoices):
        """Where a complaint stands."""

        OPEN = "open", pgettext_lazy("complaint", "Under review")
        UNHEARD = "unheard", pgettext_lazy("complaint", "Left unheard: too late")
        UPHELD = "upheld", pgettext_lazy("complaint", "Upheld")
        REJECTED = "rejected", pgettext_lazy("complaint", "Rejected")
        APPEALED = "appealed", pgettext_lazy("complaint", "Under appeal")

    class Channel(models.TextChoices):
        """How a complaint reached the operator."""

        PANEL = "panel", _("In the panel")
        LETTER = "letter", _("By letter or email")
        CALL = "call", _("By phone")

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="complaints", verbose_name=_("contract"))
    key = models.UUIDField()
    channel = models.CharField(_("filed"), choices=Channel, default=Channel.PANEL)
    service = models.CharField(_("service"), max_length=100)
    event = models.TextField(_("what happened"), max_length=5000)
    period_from = models.DateField(_("first day"))
    period_to = models.DateField(_("last day"))
    demand = models.TextField(_("what you ask for"), max_length=2000)
    status = models.CharField(_("status"), choices=Status)
    received_on = models.DateField(_("received on"), default=timezone.localdate)
    due_on = models.DateField(_("answer due by"), null=True)
    appeal_until = models.DateField(_("last day to appeal"), null=True)

    class Meta:
        verbose_name = _("complaint")
        verbose_name_plural = _("complaints")
        constraints = [models.UniqueConstraint(fields=["customer", "key"], name="complaint_once")]

    def __str__(self) -> str:
        return _("Complaint no. %(id)s") % {"id": self.id}

    @property
    def may_be_appealed(self) -> bool:
        """Whether an appeal made today would be in time."""
        return timezone.localdate() <= (self.appeal_until or date.min)

    @property
    def is_undecided(self) -> bool:
        """Whether it, or its appeal, has had no answer. Staff may also answer one that came too late."""
        return self.status not in (self.Status.UPHELD, self.Status.REJECTED)

    @property
    def last_day_to_file(self) -> date:
        """The last day on which a complaint about its period is in time."""
        return add_months(self.period_to, self.contract.terms(self.received_on).complaint_months)

    @property
    def next_step(self) -> str:
        """What happens to it next, for the customer. Its page and its emails both say this."""
        if self.status == self.Status.UNHEARD:
            text = _(
                "This complaint came too late: the last day for it was %(day)s. We leave it unheard, so no answer is "
                "due. If you gave the wrong period, file a new one."
            )
            return text % {"day": date_format(self.last_day_to_file)}
        if self.due_on:
            return _("We will answer by %(day)s, here and by email.") % {"day": date_format(self.due_on)}
        if self.appeal_until and self.may_be_appealed:
            return _("If you disagree, you can appeal by %(day)s.") % {"day": date_format(self.appeal_until)}
        return str(_("This answer ends the complaint."))


class Turn(CustomerOwned):
    """One step of a complaint."""

    class Kind(models.TextChoices):
        """What happened to the complaint in this step."""

        FILED = "filed", _("Complaint filed")
        DOCUMENTS = "documents", _("Documents added")
        EXTENDED = "extended", _("The time to answer was extended")
        UPHELD = "upheld", _("Complaint upheld")
        REJECTED = "rejected", _("Complaint rejected")
        APPEALED = "appealed", _("Appeal")

    complaint = models.ForeignKey(Complaint, models.PROTECT, related_name="turns")
    kind = models.CharField(choices=Kind)
    day = models.DateField(default=timezone.localdate)
    text = models.TextField(blank=True)
    refund = money_field(_("net refund"), default=Decimal(0))
    attachments = models.ManyToManyField(Attachment, related_name="+")

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.get_kind_display()

    @property
    def files(self) -> QuerySet[Attachment]:
        """Its attachments, without their content."""
        return self.attachments.defer("content")
