"""Getting each waiting invoice into KSeF. Every step is stored, so a run may stop anywhere."""

import contextlib
import logging
import time
from datetime import timedelta
from typing import Any

from django import db
from django.db import transaction
from django.urls import reverse
from django.utils import timezone
from django.utils.text import format_lazy
from django.utils.translation import gettext_lazy as _

from accounts.mail import notify_staff
from accounts.models import Operator
from billing.invoices.issuing import announce, goes_to_ksef
from billing.invoices.ksef import conversation, fa3, links
from billing.invoices.ksef.conversation import Conversation
from billing.invoices.ksef.models import Filing
from billing.invoices.models import Document
from panel.config import Ksef
from panel.errors import Refusal

logger = logging.getLogger(__name__)
Status = Filing.Status
MAX_AT_ONCE = 25
POLLS = 10
MAX_WAIT_SECONDS = 900
PATIENCE = timedelta(hours=1)  # Then the customer gets the invoice without its number, and staff are told.
_ACCEPTED = 200
_DUPLICATE = 440
_PENDING = (100, 150)
_TRY_AGAIN = (405, 435, 500, 550)


def file_what_is_due(ksef: Ksef) -> None:
    """Hand waiting invoices over to KSeF, and store its verdicts.

    An invoice that has waited longer than `PATIENCE` is emailed without its KSeF number, and staff are told.
    """
    waiting = Filing.unscoped.filter(status=Status.WAITING).select_related("document").order_by("id")
    # A correction must name its invoice's KSeF number.
    ready = waiting.exclude(document__refers_to__filing__status__in=[Status.WAITING, Status.REJECTED])
    for filing in ready.filter(xml=b""):
        xml = fa3.render(filing.document)
        _save_fields(filing, xml=xml, link=links.to_invoice(ksef, filing.document, xml))
    if due := list(ready.exclude(xml=b"").filter(due_at__lte=timezone.now())[:MAX_AT_ONCE]):
        with contextlib.closing(Conversation(ksef, Operator.get().nip)) as talk:
            _hand_over_and_poll(talk, due)
    for filing in waiting.filter(created_at__lt=timezone.now() - PATIENCE, is_announced=False):
        with transaction.atomic():
            _announce(filing)
            _tell_staff(
                _("Invoices have been waiting for KSeF for over an hour"), filing, f"late:{timezone.localdate()}"
            )


def _hand_over_and_poll(talk: Conversation, due: list[Filing]) -> None:
    """Hand each filing over, and ask for its verdict a few times.

    An error about one invoice puts off only that one. Any other error puts off all that are left.
    """
    for poll in range(POLLS):
        time.sleep(conversation.POLL_SECONDS if poll else 0)
        for filing in list(due):
            try:
                if not filing.reference:
                    session, reference = talk.hand_over(bytes(filing.xml), offline=filing.is_announced)
                    _save_fields(filing, session=session, reference=reference)
                elif _check_verdict(talk, filing):
                    due.remove(filing)
            except db.Error:
                raise
            except Exception as error:  # The client raises many kinds, and none is a verdict on the invoice.
                logger.warning("KSeF did not take filing %s: %s", filing.id, type(error).__name__)
                is_about_this_invoice = getattr(error, "status_code", None) == 400
                for delayed in [filing] if is_about_this_invoice else due:
                    _put_off(delayed, str(error) or type(error).__name__, afresh=is_about_this_invoice)
                if not is_about_this_invoice:
                    return
                due.remove(filing)
        if not due:
            return


def _check_verdict(talk: Conversation, filing: Filing) -> bool:
    """Ask KSeF about a filing and act on the answer. Return False while KSeF is still reading it."""
    state = talk.state_of(filing.session, filing.reference)
    code = state.status.code
    earlier = state.status.extensions or {}
    words = " ".join([str(code), state.status.description, *(state.status.details or ())])
    if code == _ACCEPTED:
        _accept(filing, state.ksef_number, talk.receipt_of(filing.session, state.ksef_number))
    elif code == _DUPLICATE and earlier.get("originalKsefNumber"):
        receipt = talk.receipt_of(earlier["originalSessionReferenceNumber"], earlier["originalKsefNumber"])
        # After an old backup is restored, or from another program, the same number may be another invoice.
        if links.hash_of(bytes(filing.xml)).encode() in receipt:
            _accept(filing, earlier["originalKsefNumber"], receipt)
        else:
            _reject(filing, f"{words} ({earlier['originalKsefNumber']})")
    elif code in _TRY_AGAIN:
        _put_off(filing, words, afresh=True)
    elif code not in _PENDING:
        _reject(filing, words)
    return code not in _PENDING


@transaction.atomic
def _accept(filing: Filing, number: str, receipt: bytes) -> None:
    _save_fields(filing, status=Status.ACCEPTED, number=number, receipt=receipt, error="")
    _announce(filing)


@transaction.atomic
def _reject(filing: Filing, reason: str) -> None:
    _save_fields(filing, status=Status.REJECTED, error=reason[:2000])
    title = format_lazy(_("KSeF has rejected the invoice {}"), filing.document)
    _tell_staff(title, filing, f"{filing.id}:{filing.reference}")


def _put_off(filing: Filing, reason: str, afresh: bool) -> None:
    """Schedule another attempt, after a wait that doubles each time. With `afresh` it is handed over again."""
    wait = timedelta(seconds=min(30 * 2 ** min(filing.attempts, 10), MAX_WAIT_SECONDS))
    _save_fields(
        filing,
        attempts=filing.attempts + 1,
        error=reason[:2000],
        due_at=timezone.now() + wait,
        reference="" if afresh else filing.reference,
    )


def file_again(document: Document) -> None:
    """Queue an invoice for KSeF, or raise Refusal.

    This is for a rejected invoice once its cause is mended, or one that was issued before KSeF was set up.
    """
    if not goes_to_ksef(document) or Filing.unscoped.filter(document=document, status=Status.ACCEPTED).exists():
        raise Refusal("not_for_ksef", _("KSeF is not set up, has this document already, or does not take its kind."))
    fresh = {"status": Status.WAITING, "reference": "", "attempts": 0, "due_at": timezone.now()}
    Filing.unscoped.update_or_create(fresh, customer_id=document.customer_id, document=document)


def _announce(filing: Filing) -> None:
    announce(filing.document)
    _save_fields(filing, is_announced=True)


def _save_fields(filing: Filing, **values: Any) -> None:
    for name, value in values.items():
        setattr(filing, name, value)
    filing.save(update_fields=values)


def _tell_staff(title: object, filing: Filing, key: str) -> None:
    context = {"title": title, "path": reverse("admin:invoices_filing_change", args=[filing.id])}
    notify_staff("invoices.view_filing", "for_staff", context, f"staff:ksef:{key}")
