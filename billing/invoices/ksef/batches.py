"""Filing many invoices in one batch session.

KSeF reads a batch only once it is closed. Its invoices are marked before that, so after a crash the next run asks
about the session, and sends them again only if KSeF did not read it.
"""

import time
from typing import Any

from ksef_client.exceptions import KsefHttpError

from billing.invoices.ksef import conversation, links, verdicts
from billing.invoices.ksef.conversation import Conversation
from billing.invoices.ksef.models import Filing

MAX_IN_BATCH = 2000  # KSeF takes 10,000.
POLLS = 3
_OPEN = 100
_BEING_READ = 150
_READ = (200, 445)  # The second means that no invoice in it was valid.


def hand_over(talk: Conversation, filings: list[Filing]) -> None:
    """Send filings as one batch. They must be alike in `is_announced`, which makes the whole batch an offline one."""
    files = {f"{filing.id}.xml": bytes(filing.xml) for filing in filings}
    session = talk.upload_batch(files, offline=filings[0].is_announced)
    Filing.unscoped.filter(id__in=[filing.id for filing in filings]).update(session=session, is_in_batch=True)
    talk.close_batch(session)


def follow(talk: Conversation, session: str, filings: list[Filing]) -> None:
    """Ask about a batch a few times, and once KSeF has read it, store the verdict on each of its filings."""
    try:
        status = _wait_for(talk, session)
    except KsefHttpError as error:
        if error.status_code != 400:
            raise
        _send_again(filings, str(error))  # KSeF does not know the session.
        return
    if status is None:
        return
    states = {state.invoice_hash: state for state in talk.states_in(session)} if status.code in _READ else {}
    for filing in filings:
        if state := states.get(links.hash_of(bytes(filing.xml))):
            verdicts.act_on(talk, filing, state)
        else:
            _send_again([filing], verdicts.words_of(status))


def _wait_for(talk: Conversation, session: str) -> Any:
    """Return the batch's last status, or None while KSeF is at work. Close it if an earlier run did not get to."""
    for poll in range(POLLS):
        time.sleep(conversation.POLL_SECONDS if poll else 0)
        status = talk.status_of_session(session)
        if status.code == _OPEN and not _close(talk, session):
            status = talk.status_of_session(session)
            return None if status.code == _BEING_READ else status
        if status.code not in (_OPEN, _BEING_READ):
            return status
    return None


def _close(talk: Conversation, session: str) -> bool:
    """Close a batch. Return False if KSeF refuses, as it does when the batch is closed already or has lapsed."""
    try:
        talk.close_batch(session)
    except KsefHttpError as error:
        if error.status_code != 400:
            raise
        return False
    return True


def _send_again(filings: list[Filing], reason: str) -> None:
    for filing in filings:
        verdicts.put_off(filing, reason, afresh=True)
