"""Documents, and what is still unpaid of them."""

from datetime import date
from decimal import Decimal

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from accounts.tenancy import CustomerOwned
from billing.invoices.lines import InvoiceLine
from billing.invoices.references import reference_of
from panel import money
from panel.fields import money_field


class VatRate(models.Model):
    """The VAT rate of all sales from a day on."""

    valid_from = models.DateField(_("valid from"), unique=True)
    percent = models.DecimalField(
        _("percent"), max_digits=4, decimal_places=2, validators=[MinValueValidator(0), MaxValueValidator(99)]
    )

    class Meta:
        verbose_name = _("VAT rate")
        verbose_name_plural = _("VAT rates")
        ordering = ["-valid_from"]

    def __str__(self) -> str:
        return f"{self.percent.normalize():f}%"

    @classmethod
    def on(cls, day: date) -> Decimal:
        """Return the rate on a day, in percent. Before the first row it is the standard 23."""
        found = cls.objects.filter(valid_from__lte=day).values_list("percent", flat=True).first()
        return Decimal(23) if found is None else found

    def is_used(self) -> bool:
        """Tell whether it started before today, and a document has been issued while it applied."""
        documents = Document.unscoped.filter(issued_on__gte=self.valid_from)
        if successor := VatRate.objects.filter(valid_from__gt=self.valid_from).last():
            documents = documents.filter(issued_on__lt=successor.valid_from)
        return self.valid_from < timezone.localdate() and documents.exists()


class Series(models.Model):
    """The last number used for one prefix in one year.

    It is raised in the transaction which issues the document, so that no number is skipped.
    """

    pk = models.CompositePrimaryKey("prefix", "year")
    prefix = models.CharField()
    year = models.PositiveSmallIntegerField()
    last = models.PositiveIntegerField()

    def __str__(self) -> str:
        return f"{self.prefix} {self.year}"


class Document(CustomerOwned):
    """A pro-forma, an invoice, a correction or a debit note.

    It stays as issued, with its own copy of both parties' details. The database refuses to alter or delete it.
    """

    class Kind(models.TextChoices):
        """A pro-forma asks for payment in advance, and a debit note demands a sum that bears no VAT."""

        PROFORMA = "proforma", _("Pro-forma invoice")
        VAT = "vat", _("VAT invoice")
        CORRECTION = "correction", _("Correcting invoice")
        DEBIT_NOTE = "debit_note", _("Debit note")

    kind = models.CharField(_("kind"), choices=Kind)
    number = models.CharField(_("number"), unique=True)
    key = models.TextField()  # Names its cause, so that the same cause cannot be invoiced twice.
    language = models.CharField()
    seller = models.JSONField()
    buyer = models.JSONField()
    issued_on = models.DateField(_("date of issue"), db_index=True)
    sold_on = models.DateField(_("date of sale or payment"))
    period_from = models.DateField(null=True)
    period_to = models.DateField(null=True)
    due = models.DateField(_("due date"))
    stored_lines = models.JSONField()
    net = money_field(_("net"))
    vat = money_field("VAT")
    gross = money_field(_("gross"))
    paid_ahead = models.BooleanField(default=False)  # Against its pro-forma.
    is_for_wrong_buyer = models.BooleanField(default=False, db_default=False)  # It zeroes an invoice with a wrong NIP.
    refers_to = models.ForeignKey(
        "self", models.PROTECT, null=True, related_name="followers", verbose_name=_("refers to")
    )
    note = models.TextField(_("note"), blank=True)  # On a correction, its reason.
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        verbose_name = _("document")
        verbose_name_plural = _("invoices")
        constraints = [
            models.UniqueConstraint(fields=["customer", "key"], name="document_once"),
            models.CheckConstraint(condition=Q(gross=models.F("net") + models.F("vat")), name="document_adds_up"),
        ]

    def __str__(self) -> str:
        return self.number

    @property
    def lines(self) -> list[InvoiceLine]:
        """The stored lines, as `InvoiceLine` values."""
        return [InvoiceLine.from_stored(line) for line in self.stored_lines]

    @property
    def is_invoice(self) -> bool:
        """Whether it is a tax document: a VAT invoice or a correction."""
        return self.kind in (self.Kind.VAT, self.Kind.CORRECTION)

    @property
    def is_withheld(self) -> bool:
        """Whether the buyer may not have it, because it goes to KSeF and has no number there."""
        return hasattr(self, "filing") and not self.filing.is_announced

    @property
    def ksef_number(self) -> str:
        """Its number in KSeF, or "" if it has none."""
        return self.filing.number if hasattr(self, "filing") else ""

    @property
    def own_title(self) -> str:
        """The part of the transfer title that is known at issue: its number, and a reference with check digits."""
        return f"{self.number} {reference_of(self.id)}"

    @property
    def transfer_title(self) -> str:
        """The title for a bank transfer that pays it. The KSeF number comes first, to fill a bank's first line."""
        return f"{self.ksef_number} {self.own_title}".strip()


class Receivable(CustomerOwned):
    """How much of a document is still to be paid. Its allocations are the truth, and this is their sum."""

    class Status(models.TextChoices):
        """How a document's payment stands. It is worked out, not stored."""

        UNPAID = "unpaid", pgettext_lazy("invoice", "To pay")
        OVERDUE = "overdue", pgettext_lazy("invoice", "Overdue")
        PAID = "paid", pgettext_lazy("invoice", "Settled")
        CANCELLED = "cancelled", pgettext_lazy("invoice", "Cancelled")

    document = models.OneToOneField(Document, models.PROTECT, primary_key=True, related_name="receivable")
    unpaid = money_field(_("to pay"))
    paid_on = models.DateField(_("paid on"), null=True)
    is_cancelled = models.BooleanField(default=False)  # Only a pro-forma or a debit note can be.
    lost_payment = models.BooleanField(default=False, db_default=False)  # It was paid ahead, and that was reversed.
    reminded = models.BooleanField(default=False)

    class Meta:
        indexes = [models.Index(fields=["customer"], condition=Q(unpaid__gt=0), name="receivable_open")]
        constraints = [models.CheckConstraint(condition=Q(unpaid__gte=0), name="receivable_not_overpaid")]

    def __str__(self) -> str:
        return str(self.document)

    @property
    def status(self) -> "Receivable.Status":
        """How the payment stands today. A pro-forma is no debt, so it is never overdue."""
        if self.is_cancelled:
            return self.Status.CANCELLED
        if not self.unpaid:
            return self.Status.PAID
        is_debt = self.document.kind != Document.Kind.PROFORMA and self.document.due < timezone.localdate()
        return self.Status.OVERDUE if is_debt and not self.document.is_withheld else self.Status.UNPAID

    def get_status_display(self) -> str:
        """Return the status's label, as Django does for a field with choices."""
        return str(self.status.label)


class Allocation(CustomerOwned):
    """Money moved from the customer's credit to a document, or with a negative amount back. Append-only."""

    document = models.ForeignKey(Document, models.PROTECT, related_name="allocations")
    amount = money_field(_("amount"))
    day = models.DateField(_("day"))
    cause = models.TextField(_("cause"))
    source = models.TextField(blank=True, db_default="")  # The payment or correction whose money it is: see `sources`.

    def __str__(self) -> str:
        return f"{self.document}: {self.amount}"


class Payout(CustomerOwned):
    """Credit that staff have sent back to the customer by transfer."""

    amount = money_field(_("gross amount"))
    day = models.DateField(_("sent on"))
    note = models.TextField(_("note"), blank=True)
    key = models.TextField()
    undone_on = models.DateField(_("undone on"), null=True)

    class Meta:
        verbose_name = _("refund of credit")
        verbose_name_plural = _("refunds of credit")
        constraints = [
            models.UniqueConstraint(fields=["customer", "key"], name="payout_once"),
            models.CheckConstraint(condition=Q(amount__gt=0), name="payout_above_zero"),
        ]

    def __str__(self) -> str:
        return f"{self.customer}: {money.display_sum(self.amount)}"
