"""Getting each waiting invoice into KSeF. Every step is stored, so a run may stop anywhere."""

import contextlib
import logging
import time
from collections.abc import Iterator
from datetime import timedelta

from django import db
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from ksef_client.exceptions import KsefHttpError

from accounts.models import Operator
from billing.invoices.ksef import batches, conversation, fa3, links, mending, pacing, verdicts
from billing.invoices.ksef.conversation import Conversation, UploadFailed
from billing.invoices.ksef.models import Filing
from billing.invoices.models import Document
from panel.config import Ksef

logger = logging.getLogger(__name__)
Status = Filing.Status
MAX_AT_ONCE = 10  # More go in a batch.
POLLS = 10
PATIENCE = timedelta(hours=1)  # Then staff are told.


def file_what_is_due(ksef: Ksef) -> None:
    """Hand waiting invoices over to KSeF, and store its verdicts. Tell staff of any that wait beyond `PATIENCE`."""
    mending.void_what_is_cancelled()
    ready = _ready()
    for filing in ready.filter(xml=b""):
        xml = fa3.render(filing.document)
        filing.store(xml=xml, link=links.to_invoice(ksef, filing.document, xml))
    due = ready.exclude(xml=b"").filter(due_at__lte=timezone.now())
    if due.exists() and not pacing.paused_until():
        with contextlib.closing(Conversation(ksef, Operator.get().nip)) as talk:
            _file(talk, due)
    if late := ready.filter(created_at__lt=timezone.now() - PATIENCE).first():
        title = _("Invoices have been waiting for KSeF for over an hour")
        verdicts.tell_staff(title, late, f"late:{timezone.localdate()}")


def _ready() -> QuerySet[Filing]:
    """Find the waiting filings, except corrections whose invoice or earlier correction is not in KSeF yet."""
    invoice = OuterRef("document__refers_to")
    ahead = Filing.unscoped.filter(
        Q(document=invoice) | Q(document__refers_to=invoice, document__kind=Document.Kind.CORRECTION),
        document__lt=OuterRef("document"),
        status__in=[Status.WAITING, Status.REJECTED],
    )
    waiting = Filing.unscoped.filter(status=Status.WAITING).select_related("document__customer").order_by("id")
    return waiting.filter(~Q(document__kind=Document.Kind.CORRECTION) | ~Exists(ahead))


def _file(talk: Conversation, due: QuerySet[Filing]) -> None:
    """Take each step as far as KSeF's limits allow. An error that is not about one invoice puts off all that remain."""
    try:
        for step in (_hand_over, _follow_batches, _follow_single_invoices):
            with contextlib.suppress(pacing.LimitReached):
                step(talk, due)
    except db.Error:
        raise
    except Exception as error:  # The client raises many kinds, and none is a verdict on an invoice.
        logger.warning("Filing in KSeF is put off: %s", type(error).__name__)
        for filing in due.all():
            verdicts.put_off(filing, str(error) or type(error).__name__, afresh=False)


def _hand_over(talk: Conversation, due: QuerySet[Filing]) -> None:
    """Send what KSeF does not have yet: a few invoices one by one, and many as a batch."""
    unsent = list(due.filter(reference="", is_in_batch=False)[: batches.MAX_IN_BATCH])
    room = min(MAX_AT_ONCE, pacing.SEND_INVOICE.room()) if pacing.OPEN_SESSION.room() else 0
    if len(unsent) > room and pacing.OPEN_BATCH.room():
        try:
            batches.hand_over(talk, [filing for filing in unsent if filing.is_announced == unsent[0].is_announced])
        except UploadFailed:
            logger.warning("A batch did not reach KSeF's storage, so invoices go one by one.")
        else:
            return
    for filing in unsent[:room]:
        with _putting_off_if_refused(filing):
            session, reference = talk.hand_over(bytes(filing.xml), offline=filing.is_announced)
            filing.store(session=session, reference=reference)


def _follow_batches(talk: Conversation, due: QuerySet[Filing]) -> None:
    in_batches = due.filter(is_in_batch=True)
    for session in dict.fromkeys(in_batches.values_list("session", flat=True)):
        batches.follow(talk, session, list(in_batches.filter(session=session)))


def _follow_single_invoices(talk: Conversation, due: QuerySet[Filing]) -> None:
    """Ask a few times for the verdicts on invoices that went one by one."""
    for poll in range(POLLS):
        if not (unanswered := list(due.exclude(reference=""))):
            return
        time.sleep(conversation.POLL_SECONDS if poll else 0)
        for filing in unanswered:
            with _putting_off_if_refused(filing):
                verdicts.act_on(talk, filing, talk.state_of(filing.session, filing.reference))


@contextlib.contextmanager
def _putting_off_if_refused(filing: Filing) -> Iterator[None]:
    """Put off only this filing if KSeF finds fault with a request about it."""
    try:
        yield
    except KsefHttpError as error:
        if error.status_code != 400:
            raise
        verdicts.put_off(filing, str(error), afresh=True)
