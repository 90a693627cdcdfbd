"""Contracts, their history, their extra invoice lines and their spells of arrears."""

from datetime import date, datetime, timedelta

from django.core.validators import MinValueValidator
from django.db import models
from django.db.models import Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from accounts.models import Attachment
from accounts.tenancy import CustomerOwned
from billing.contracts.deadlines import CONCLUDED_WITHIN
from billing.dates import Span, month_of, today
from billing.ledger.postings import current_period
from billing.offers.models import Ground, Plan, Version
from billing.offers.rating import Tariff
from billing.offers.tariffs import load_tariff, load_terms
from billing.offers.terms import Terms
from panel.fields import money_field


class Contract(CustomerOwned):
    """A customer's agreement to use a plan. A customer has at most one that has not ended.

    Its status and its dates change through `lifecycle`, which keeps the history.
    """

    class Status(models.TextChoices):
        """Where a contract stands. Only an active one allows sending."""

        PENDING = "pending", _("Awaiting activation")
        ACTIVE = "active", _("Active")
        RESTRICTED = "restricted", _("Restricted")
        SUSPENDED = "suspended", _("Suspended")
        ENDED = "ended", _("Ended")

    plan = models.ForeignKey(Plan, models.PROTECT, related_name="+", verbose_name=_("plan"))
    next_plan = models.ForeignKey(Plan, models.PROTECT, "+", null=True, editable=False)
    next_plan_from = models.DateField(null=True, editable=False)
    plan_since = models.DateField(null=True, editable=False)  # Null while it is on its first plan.
    status = models.CharField(_("status"), choices=Status, default=Status.PENDING)
    signed_on = models.DateField(_("signed copy"), null=True, editable=False)
    activated_on = models.DateField(_("activated on"), null=True, editable=False)
    fixed_until = models.DateField(_("last day of the fixed term"), null=True, editable=False)  # Also once it is over.
    ends_on = models.DateField(_("last day"), null=True, editable=False)
    frozen_on = models.DateField(null=True, editable=False)  # After an objection it keeps the terms of this day.
    terminated_for_abuse = models.BooleanField(default=False, editable=False)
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

    @property
    def number(self) -> str:
        """The number on its papers: its id and the year in which it was ordered."""
        return f"{self.id}/{timezone.localdate(self.created_at).year}"

    @property
    def ordered_at(self) -> datetime:
        """When it was ordered, or if the order was changed, when that last was."""
        changed = self.events.filter(kind=Event.Kind.ORDER_CHANGED).order_by("id").last()
        return changed.created_at if changed else self.created_at

    @property
    def pending_until(self) -> date:
        """While it is pending: the last day to sign it, or once it is signed, to activate it."""
        if self.signed_on:
            return self.signed_on + timedelta(days=self.terms().activation_days)
        return timezone.localdate(self.ordered_at) + CONCLUDED_WITHIN

    @property
    def is_yet_to_start(self) -> bool:
        """Whether it has been activated from a day that has not come."""
        return self.activated_on is not None and self.activated_on > timezone.localdate()

    @property
    def history(self) -> "QuerySet[Event]":
        """Its events, the latest first. An activation or an end whose day was changed gives way to that change."""
        replaced = Q(kind=Event.Kind.ACTIVATED) & ~Q(day=self.activated_on or date.max)
        if self.ends_on:
            replaced |= Q(kind=Event.Kind.ENDED) & ~Q(day=self.ends_on)
        return self.events.exclude(replaced).order_by("-day", "-id")

    def plan_on(self, day: date) -> Plan:
        """Return the plan that applies on a day, which may be an earlier plan or one that is yet to start."""
        if self.next_plan_from and day >= self.next_plan_from and self.next_plan:
            return self.next_plan
        if self.plan_since and day < self.plan_since:
            return self.events.filter(kind=Event.Kind.PLAN_STARTED, day__gt=day).earliest("day").old_plan or self.plan
        return self.plan

    def tariff(self, day: date | None = None) -> Tariff:
        """Return the terms and prices that bind it on a day, by default today."""
        day = day or today()
        return load_tariff(self.plan_on(day), day, self.id, self.frozen_on)

    def terms(self, day: date | None = None) -> Terms:
        """Return the terms that bind it on a day, by default today."""
        day = day or today()
        return load_terms(self.plan_on(day), day, self.id, self.frozen_on)

    def covers(self, day: date) -> bool:
        """Tell whether a day lies between its activation and its last day, whatever its status."""
        return self.activated_on is not None and self.activated_on <= day <= (self.ends_on or day)

    def is_fixed_on(self, day: date) -> bool:
        """Tell whether it has a fixed term that is not over on that day."""
        return self.fixed_until is not None and day <= self.fixed_until

    def fixed_term_on(self, day: date) -> date | None:
        """Return the last day of the fixed term as it stood on a day, before any later renewal."""
        renewal = self.events.filter(kind=Event.Kind.RENEWED, day__gt=day).order_by("day").first()
        return renewal.day - timedelta(days=1) if renewal else self.fixed_until

    def active_days(self, period: date) -> Span | None:
        """Return the part of a month in which it is in force, or None if there is none."""
        return month_of(period).within(self.activated_on, self.ends_on) if self.activated_on else None


class Event(CustomerOwned):
    """A step in a contract's history. Append-only."""

    class Kind(models.TextChoices):
        """What happened. `lifecycle.MOVES` says in which statuses it can."""

        ORDERED = "ordered", _("Ordered, and the terms accepted")
        ORDER_CHANGED = "order_changed", _("The order was changed")
        DETAILS_CHANGED = "details_changed", _("Company details changed")
        AMENDED = "amended", _("Individual terms or a promotion changed")
        DOCUMENTS = "documents", _("Documents added")
        SIGNED = "signed", _("The signed contract arrived")
        SIGNING_CORRECTED = "signing_corrected", _("The day of signing was corrected")
        ACTIVATED = "activated", _("Activated")
        ACTIVATION_CORRECTED = "activation_corrected", _("The first day or the term was corrected")
        ABANDONED = "abandoned", _("The order was cancelled")
        RENEWED = "renewed", _("Renewed for a further term")
        INDEFINITE = "indefinite", _("Became indefinite")
        PLAN_CHOSEN = "plan_chosen", _("A change of plan was ordered")
        PLAN_KEPT = "plan_kept", _("The change of plan was cancelled")
        PLAN_STARTED = "plan_started", _("A new plan started")
        RESTRICTED = "restricted", _("Sending restricted")
        SUSPENDED = "suspended", _("Account suspended")
        RESTORED = "restored", _("Service restored")
        DECLINED = "declined", _("Renewal declined")
        NOTICE = "notice", _("Notice by the customer")
        OPERATOR_NOTICE = "operator_notice", _("Notice by the operator")
        OBJECTED = "objected", _("Objection to new terms")
        WITHDRAWN = "withdrawn", _("Statement withdrawn")
        WARNED = "warned", _("The operator's warning of a breach")
        CUSTOMER_WARNED = "customer_warned", _("The customer's warning of a gross breach")
        TERMINATED = "terminated", _("Termination at once by the operator")
        LEFT = "left", _("Termination at once by the customer")
        DIED = "died", _("Death of the sole trader")
        ENDED = "ended", _("The contract ended")
        CLOSED = "closed", _("Closed: everything is settled")

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="events")
    kind = models.CharField(choices=Kind)
    day = models.DateField()  # From which it counts: for a statement, the day it was received.
    status = models.CharField(choices=Contract.Status)  # After it.
    note = models.TextField(blank=True)
    actor = models.TextField(blank=True)
    ground = models.CharField(choices=Ground, blank=True, default="")  # Of a termination by the operator.
    ends_on = models.DateField(null=True)  # The last day that it gives the contract, unless it is withdrawn.
    withdraws = models.OneToOneField("self", models.PROTECT, null=True, related_name="withdrawal")
    version = models.ForeignKey(Version, models.PROTECT, "+", null=True)  # Accepted, or objected to.
    old_plan = models.ForeignKey(Plan, models.PROTECT, "+", null=True)
    attachments = models.ManyToManyField(Attachment, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        verbose_name = _("entry in a contract's history")
        verbose_name_plural = _("entries in contracts' history")
        constraints = [
            models.UniqueConstraint(
                fields=["contract", "kind"],
                condition=Q(kind__in=["ordered", "activated", "ended", "closed"]),
                name="event_once",
            )
        ]

    def __str__(self) -> str:
        return self.get_kind_display()

    @property
    def is_dated(self) -> bool:
        """Whether an email should give its day. For these kinds the day that matters is in the note."""
        kinds = Event.Kind
        corrections = (kinds.SIGNING_CORRECTED, kinds.ACTIVATION_CORRECTED)
        return self.kind not in (kinds.PLAN_CHOSEN, kinds.PLAN_KEPT, kinds.AMENDED, *corrections)

    @property
    def files(self) -> QuerySet[Attachment]:
        """Its attachments, without their content."""
        return self.attachments.defer("content")


class ContractCopy(CustomerOwned):
    """What a contract's PDF says: its parties and its wording, as they were when it was drawn up.

    An order that changes before it is signed gets a further copy. The latest is the one that binds.
    """

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="copies")
    language = models.CharField()
    operator = models.JSONField()  # Its name, address, nip and regon.
    party = models.JSONField()  # The same of the customer.
    wording = models.JSONField(null=True)  # Its facts and sections. Null until `copies.complete` adds them.
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        verbose_name = _("copy of a contract")
        verbose_name_plural = _("copies of contracts")

    def __str__(self) -> str:
        return self.contract.number


class Item(CustomerOwned):
    """A line for a coming invoice: a charge by agreement, or with a negative amount a refund."""

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="items", verbose_name=_("contract"))
    key = models.TextField(editable=False)
    description = models.CharField(_("description"), max_length=250)
    net = money_field(_("net amount"), help_text=_("A negative amount is a refund."))
    period = models.DateField(_("not before the invoice for"), default=current_period)
    on_package = models.BooleanField(_("on the invoice for the monthly package"), default=False)
    billed_with = models.TextField(blank=True, editable=False)  # The key of the invoice.

    class Meta:
        app_label = "periods"  # Its table, migrations and permissions have this name.
        verbose_name = _("extra invoice line")
        verbose_name_plural = _("extra invoice lines")
        constraints = [models.UniqueConstraint(fields=["customer", "key"], name="item_once")]

    def __str__(self) -> str:
        return self.description

    @property
    def is_final(self) -> bool:
        """Whether it is invoiced, or a rule made it: such a key names its cause. Staff offset it with another line."""
        return bool(self.billed_with) or ":" in self.key


class Debt(CustomerOwned):
    """One spell of arrears, from the first step that staff take until it is paid."""

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="debts")
    opened_on = models.DateField(default=timezone.localdate)
    further_deadline = models.DateField(null=True)
    has_restricted = models.BooleanField(default=False)
    closed_on = models.DateField(null=True)

    class Meta:
        app_label = "payments"  # Its table, migrations and permissions have this name.
        constraints = [models.UniqueConstraint(fields=["contract"], condition=Q(closed_on=None), name="one_open_debt")]

    def __str__(self) -> str:
        return f"{self.customer} {self.opened_on}"
