"""Taking money off the documents that it paid, and settling the books as if it had never come.

Callers hold the customer's books lock.
"""

from datetime import date
from decimal import Decimal

from django.dispatch import Signal
from django.utils import timezone

from billing.invoices import receivables
from billing.invoices.models import Document, Receivable
from billing.invoices.sources import Trail, draw
from panel import money

# Sent with `document` and the day `paid_on`, for one that was settled and now is not.
reopened = Signal()
# Sent with `customer_id`, after every `reopened` of one reopening.
finished = Signal()


class Reopening:
    """One run of taking money back: `recall` it, take it out of the credit, and `finish`."""

    def __init__(self, customer_id: int, cause: str) -> None:
        self.customer_id = customer_id
        self.cause = cause
        self._paid_on: dict[Document, date | None] = {}  # The documents that lost money, and when they were settled.
        self._to_review: list[Document] = []

    def add(self, document: Document, paid_on: date | None) -> None:
        """Note a document that has lost money. `paid_on` is None unless it was settled."""
        self._paid_on.setdefault(document, paid_on)
        self._to_review.append(document)

    def recall(self, source: str) -> None:
        """Move all of a source's money from the documents that it paid back to the credit."""
        for document, amount in self._documents_paid_by(source):
            self._take_off(document, amount, source)

    def finish(self) -> None:
        """Pay the documents again as far as other money allows, and undo what followed from paying the rest."""
        while self._to_review:
            self._apply_reductions(self._to_review.pop())
        documents = sorted(self._paid_on, key=lambda document: (document.due, document.id))
        for document in documents:
            if document.kind != Document.Kind.PROFORMA:
                receivables.pay_from_credit(document, timezone.localdate())
            elif self._paid_on[document]:
                self._keep_paid_if_possible(document)
        for document in reversed(documents):
            if self._paid_on[document] and receivables.unpaid_of(document):
                reopened.send(Document, document=document, paid_on=self._paid_on[document])
        finished.send(Document, customer_id=self.customer_id)

    def _documents_paid_by(self, source: str) -> list[tuple[Document, Decimal]]:
        paid = Trail(self.customer_id).on_documents
        documents = Document.objects.of(self.customer_id).filter(id__in=[key for key in paid if source in paid[key]])
        return [(document, paid[document.id][source]) for document in documents.order_by("-id")]

    def _take_off(self, document: Document, amount: Decimal, source: str) -> None:
        self.add(document, Receivable.unscoped.get(document=document).paid_on)
        receivables.allocate(document, -amount, timezone.localdate(), self.cause, source)

    def _apply_reductions(self, document: Document) -> None:
        """Make an invoice's reductions pay the invoice itself. They became credit only because it had been paid."""
        invoice = document.refers_to if document.kind == Document.Kind.CORRECTION and document.refers_to else document
        versions = receivables.with_corrections(invoice)
        for source in [version.number for version in versions if version.gross < 0]:
            owed = sum((receivables.unpaid_of(version) for version in versions), money.ZERO)
            missing = owed - Trail(self.customer_id).credit.get(source, money.ZERO)
            for other, amount in self._documents_paid_by(source):
                if other not in versions and missing > 0:
                    self._take_off(other, min(amount, missing), source)
                    missing -= amount
            held = Trail(self.customer_id).credit.get(source, money.ZERO)
            receivables.reduce(invoice, held, source)

    def _keep_paid_if_possible(self, proforma: Document) -> None:
        """Pay a pro-forma from credit if that settles it, as when it was paid twice and one payment is reversed.

        Credit from correcting its own invoice does not count: it is the lost money over again.
        """
        corrections = Document.objects.of(self.customer_id).filter(refers_to__refers_to=proforma)
        own = set(corrections.values_list("number", flat=True))
        credit = {source: amount for source, amount in Trail(self.customer_id).credit.items() if source not in own}
        unpaid = receivables.unpaid_of(proforma)
        if sum(credit.values()) >= unpaid:
            for source, amount in draw(credit, unpaid).items():
                receivables.allocate(proforma, amount, timezone.localdate(), "credit", source)


def review(document: Document) -> None:
    """Undo what followed from paying a document that has lost its payment since. Version 0.1.0 left that in place."""
    reopening = Reopening(document.customer_id, f"review:{document.id}")
    reopening.add(document, document.issued_on)
    reopening.finish()
