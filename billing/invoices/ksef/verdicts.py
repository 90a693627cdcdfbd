"""Acting on what KSeF says of an invoice, whether it went alone or in a batch."""

from datetime import timedelta
from typing import Any

from django.db import transaction
from django.urls import reverse
from django.utils import timezone
from django.utils.text import format_lazy
from django.utils.translation import gettext_lazy as _

from accounts.mail import notify_staff
from billing.invoices.issuing import hand_to_buyer
from billing.invoices.ksef import links, pacing
from billing.invoices.ksef.conversation import Conversation
from billing.invoices.ksef.models import Filing

MAX_WAIT_SECONDS = 900
_ACCEPTED = 200
_DUPLICATE = 440
_PENDING = (100, 150)
_TRY_AGAIN = (405, 435, 500, 550)


def act_on(talk: Conversation, filing: Filing, state: Any) -> bool:
    """Store KSeF's verdict on a filing. Return False while KSeF is still reading it."""
    code = state.status.code
    earlier = state.status.extensions or {}
    words = words_of(state.status)
    if code == _ACCEPTED:
        receipt = talk.receipt_at(state.upo_download_url) or talk.receipt_of(filing.session, state.ksef_number)
        _accept(filing, state.ksef_number, receipt)
    elif code == _DUPLICATE and earlier.get("originalKsefNumber"):
        receipt = talk.receipt_of(earlier["originalSessionReferenceNumber"], earlier["originalKsefNumber"])
        # After an old backup is restored, or from another program, the same number may be another invoice.
        if links.hash_of(bytes(filing.xml)).encode() in receipt:
            _accept(filing, earlier["originalKsefNumber"], receipt)
        else:
            _reject(filing, state.reference_number, f"{words} ({earlier['originalKsefNumber']})")
    elif code in _TRY_AGAIN:
        put_off(filing, words, afresh=True)
    elif code not in _PENDING:
        _reject(filing, state.reference_number, words)
    return code not in _PENDING


def words_of(status: Any) -> str:
    """Write the status of an invoice or of a session as one line for staff."""
    return " ".join([str(status.code), status.description, *(status.details or ())])


def put_off(filing: Filing, reason: str, afresh: bool) -> None:
    """Schedule another attempt, after a wait that doubles each time. With `afresh` it is handed over again."""
    due_at = timezone.now() + timedelta(seconds=min(30 * 2 ** min(filing.attempts, 10), MAX_WAIT_SECONDS))
    filing.store(attempts=filing.attempts + 1, error=reason[:2000], due_at=pacing.paused_until() or due_at)
    if afresh:
        filing.store(reference="", is_in_batch=False)


def tell_staff(title: object, filing: Filing, key: str) -> None:
    """Email the staff who may see filings, once for a key, with a link to this one."""
    context = {"title": title, "path": reverse("admin:invoices_filing_change", args=[filing.id])}
    notify_staff("invoices.view_filing", "for_staff", context, f"staff:ksef:{key}")


@transaction.atomic
def _accept(filing: Filing, number: str, receipt: bytes) -> None:
    filing.store(status=Filing.Status.ACCEPTED, number=number, receipt=receipt, error="")
    hand_to_buyer(filing)


@transaction.atomic
def _reject(filing: Filing, reference: str, reason: str) -> None:
    filing.store(status=Filing.Status.REJECTED, error=reason[:2000])
    tell_staff(format_lazy(_("KSeF has rejected the invoice {}"), filing.document), filing, f"{filing.id}:{reference}")
