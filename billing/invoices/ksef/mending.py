"""What staff do about an invoice that KSeF does not have: send it again, void it, or hand it over in a failure."""

import dataclasses

from django.db import transaction
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from accounts.models import Operator
from billing.invoices.corrections import correct_to_zero, current_lines, latest_version, restate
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
def void_and_issue_anew(filing: Filing) -> None:
    """Replace a rejected document with one that has both parties' present details, or raise Refusal.

    A correction cancels it in the books. Neither of the two reaches KSeF, the buyer or the sales register. A document
    that was cancelled already is only voided.
    """
    lock_books(filing.customer_id)
    filing.refresh_from_db()
    if not can_void(filing):
        raise Refusal("not_rejected", _("Only a rejected document that the customer never got can be voided."))
    document = filing.document
    with translation.override(document.language):
        reason = _("KSeF rejected %(number)s.") % {"number": document}
    if _is_cancelled(document):
        _void(document)
    elif document.kind == Document.Kind.CORRECTION:
        _replace_correction(document, reason)
    else:
        correct_to_zero(document, reason, f"void:{document.id}")
        _void(document)
        issue_anew(document)


def _replace_correction(rejected: Document, reason: str) -> None:
    """Put the invoice back as it was before a correction, and then correct it again to what it is now."""
    invoice = rejected.refers_to
    assert invoice is not None
    latest = latest_version(invoice)
    wanted = current_lines(invoice)
    before = [dataclasses.replace(line, is_replaced=False) for line in rejected.lines if line.is_replaced]
    restate(invoice, before, reason, f"void:{rejected.id}")
    _void(rejected)
    restate(invoice, wanted, latest.note, f"after-void:{rejected.id}", latest.is_for_wrong_buyer)


def void_what_is_cancelled() -> None:
    """Void each rejected document that its corrections cancel out, and them too. KSeF would never take either."""
    for filing in Filing.unscoped.filter(status=Status.REJECTED, is_announced=False).select_related("document"):
        if _is_cancelled(filing.document):
            with transaction.atomic():
                lock_books(filing.customer_id)
                filing.refresh_from_db()
                if can_void(filing) and _is_cancelled(filing.document):
                    _void(filing.document)


def _void(document: Document) -> None:
    Filing.unscoped.filter(document__in=[document, *_later_corrections(document)]).update(status=Status.VOID)


def _is_cancelled(document: Document) -> bool:
    later = _later_corrections(document)
    return bool(later) and not any(sum(getattr(each, name) for each in [document, *later]) for name in ("net", "vat"))


def _later_corrections(document: Document) -> list[Document]:
    invoice_id = document.refers_to_id if document.kind == Document.Kind.CORRECTION else document.id
    later = Document.unscoped.filter(kind=Document.Kind.CORRECTION, refers_to=invoice_id, id__gt=document.id)
    return list(later.exclude(filing__status=Status.VOID))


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
