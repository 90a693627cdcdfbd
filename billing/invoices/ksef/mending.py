"""What staff do about an invoice that KSeF does not have: send it again, void it, or hand it over in a failure."""

from decimal import Decimal

from django.db import transaction
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from accounts.models import Operator
from billing.invoices.corrections import correct, current_lines
from billing.invoices.issuing import buyer_details, goes_to_ksef, hand_to_buyer, seller_details
from billing.invoices.ksef.models import Filing
from billing.invoices.models import Document
from billing.invoices.reissuing import issue_anew
from billing.ledger.postings import lock_books
from panel.errors import Refusal

Status = Filing.Status


@transaction.atomic
def file_again(document: Document) -> None:
    """Queue an invoice for KSeF, or raise Refusal.

    A rejected one has its file made afresh, and a waiting one is tried at once. One that was issued before KSeF was
    set up goes for the first time.
    """
    lock_books(document.customer_id)
    filing = Filing.unscoped.filter(document=document).first()
    if not goes_to_ksef(document) or (filing and filing.status in (Status.ACCEPTED, Status.VOID)):
        raise Refusal("not_for_ksef", _("KSeF is not set up, has this document already, or does not take its kind."))
    if filing is None:
        Filing.objects.create(customer_id=document.customer_id, document=document, is_announced=True)
        return
    if filing.status == Status.REJECTED:
        if can_void(filing) and _has_old_details(document):
            message = _("It keeps the details with which it was issued. Open it under KSeF, void it and issue it anew.")
            raise Refusal("details_changed", message)
        filing.store(status=Status.WAITING, xml=b"", link="", reference="", is_in_batch=False)
    filing.store(attempts=0, due_at=timezone.now())


def _has_old_details(document: Document) -> bool:
    return (document.buyer, document.seller) != (buyer_details(document.customer), seller_details(Operator.get()))


def can_void(filing: Filing) -> bool:
    """Tell whether neither KSeF nor the buyer has this document, and KSeF will not take it."""
    return filing.status == Status.REJECTED and not filing.is_announced


@transaction.atomic
def void_and_issue_anew(filing: Filing) -> Document:
    """Replace a rejected document with one that has both parties' present details, or raise Refusal.

    A correction cancels it in the books. Neither of the two reaches KSeF, the buyer or the sales register.
    """
    lock_books(filing.customer_id)
    filing.refresh_from_db()
    documents = _with_later_corrections(filing.document)
    if not can_void(filing):
        raise Refusal("not_rejected", _("Only a rejected document that the customer never got can be voided."))
    document = filing.document
    invoice = document.refers_to if document.kind == Document.Kind.CORRECTION else document
    assert invoice is not None
    wanted = [(line.quantity, line.price) for line in current_lines(invoice)]
    if not _cancel_out(documents):
        before = [(line.quantity, line.price) for line in document.lines if line.is_replaced]
        before += [(Decimal(0), price) for _quantity, price in wanted[len(before) :]]
        with translation.override(document.language):
            reason = _("KSeF rejected %(number)s.") % {"number": document}
        documents.append(correct(invoice, before, reason, f"void:{document.id}"))
    Filing.unscoped.filter(document__in=documents).update(status=Status.VOID)
    if document == invoice:
        return issue_anew(invoice)
    return correct(invoice, wanted, document.note, f"after-void:{document.id}")


def void_what_is_cancelled() -> None:
    """Void each rejected document that its corrections cancel out, and them too. KSeF would never take either."""
    for filing in Filing.unscoped.filter(status=Status.REJECTED, is_announced=False).select_related("document"):
        if len(_with_later_corrections(filing.document)) > 1:
            with transaction.atomic():
                lock_books(filing.customer_id)
                filing.refresh_from_db()
                documents = _with_later_corrections(filing.document)
                if can_void(filing) and _cancel_out(documents):
                    Filing.unscoped.filter(document__in=documents).update(status=Status.VOID)


def _with_later_corrections(document: Document) -> list[Document]:
    invoice_id = document.refers_to_id if document.kind == Document.Kind.CORRECTION else document.id
    later = Document.unscoped.filter(kind=Document.Kind.CORRECTION, refers_to=invoice_id, id__gt=document.id)
    return [document, *later.order_by("id")]


def _cancel_out(documents: list[Document]) -> bool:
    return not any(sum(getattr(document, name) for document in documents) for name in ("net", "vat"))


@transaction.atomic
def hand_over_in_failure(filing: Filing) -> None:
    """Give the buyer a waiting invoice without its number, or raise Refusal.

    The law allows this only during a failure of KSeF that the Ministry has announced.
    """
    filing = Filing.unscoped.select_for_update().get(id=filing.id)
    if filing.status != Status.WAITING or filing.is_announced or not filing.link:
        raise Refusal("not_waiting", _("The customer has it already, or it is not ready to go to KSeF."))
    filing.store(is_from_failure=True)
    hand_to_buyer(filing)
