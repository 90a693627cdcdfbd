"""What a document asks the buyer to pay now. Its page, its PDF, its QR code and its emails all say this."""

from dataclasses import dataclass, field
from decimal import Decimal

from django.db.models import Sum
from django.utils.translation import gettext as _

from billing.invoices.models import Allocation, Document, Receivable
from panel import money

AT_ISSUE = "issued"  # The cause of an allocation of the credit that the customer had when the document was issued.


@dataclass(frozen=True)
class Due:
    """A gross amount to transfer, which may be zero, and the document whose title and due date go with it.

    `deductions` lead from the document's total to that amount. `remark` says what the figures do not.
    """

    document: Document
    amount: Decimal
    deductions: list[tuple[str, Decimal]] = field(default_factory=list)
    remark: str = ""


def due_on(document: Document) -> Due:
    """Work out what is left to pay of a document. For a correction that adds nothing, it is the rest of its invoice."""
    if document.kind == Document.Kind.CORRECTION and document.gross <= 0:
        return _after_correction(document)
    receivable = Receivable.unscoped.get(document=document)
    if receivable.is_cancelled:
        return Due(document, money.ZERO, remark=_("This document is cancelled. Do not pay it."))
    if document.paid_ahead and not receivable.lost_payment:
        return Due(document, money.ZERO)
    return Due(document, receivable.unpaid, _deductions(document, document.gross - receivable.unpaid))


def paid_at_issue(document: Document) -> Decimal:
    """Return how much of a document the customer's credit paid as it was issued. It never changes."""
    return _allocated(document, [AT_ISSUE], amount__gt=0)


def _after_correction(correction: Document) -> Due:
    invoice = correction.refers_to
    assert invoice is not None
    versions = [invoice, *invoice.followers.filter(kind=Document.Kind.CORRECTION)]
    unpaid = Receivable.unscoped.filter(document__in=versions, unpaid__gt=0).exclude(
        document__filing__is_announced=False
    )
    left = list(unpaid.order_by("document"))
    if not left:
        remark = _("Nothing is left to pay on the invoice %(number)s.") % {"number": invoice}
        return Due(correction, money.ZERO, remark=remark)
    amount = sum((receivable.unpaid for receivable in left), money.ZERO)
    remark = _("With its corrections, %(amount)s is left to pay on the invoice %(number)s.")
    return Due(left[0].document, amount, remark=remark % {"amount": money.display_sum(amount), "number": invoice})


def _deductions(document: Document, settled: Decimal) -> list[tuple[str, Decimal]]:
    """Split what has been settled of a document by where it came from."""
    if settled <= 0:
        return []
    invoice_id = document.refers_to_id if document.kind == Document.Kind.CORRECTION else document.id
    corrections = Document.unscoped.filter(kind=Document.Kind.CORRECTION, refers_to=invoice_id)
    corrected = min(_allocated(document, list(corrections.values_list("number", flat=True))), settled)
    from_credit = min(_allocated(document, [AT_ISSUE, "credit"]), settled - corrected)
    parts = [
        (_("Paid from credit"), from_credit),
        (_("Taken off by corrections"), corrected),
        (_("Paid"), settled - corrected - from_credit),
    ]
    return [(label, amount) for label, amount in parts if amount > 0]


def _allocated(document: Document, causes: list[str], **filters: int) -> Decimal:
    allocations = Allocation.unscoped.filter(document=document, cause__in=causes, **filters)
    return allocations.aggregate(total=Sum("amount"))["total"] or money.ZERO
