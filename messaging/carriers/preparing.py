"""A fault in turning one message into what its carrier takes. It fails that message, and the link goes on."""

import contextlib
import logging
from collections.abc import Iterator

from messaging.carriers.base import Answer, Outgoing, Verdict
from messaging.text.outcomes import MessageStatus, Outcome, Reason

logger = logging.getLogger(__name__)


class Unsendable(Exception):
    """The carrier has none of the message, and another try would end the same way."""


@contextlib.contextmanager
def preparing() -> Iterator[None]:
    """Make any fault in a block the message's own. It must send nothing, and not read the link's password."""
    try:
        yield
    except Exception as error:
        raise Unsendable from error


def give_up(message: Outgoing, error: Exception) -> Answer:
    """Log why a message cannot be prepared, and return the answer that fails it."""
    logger.error("Cannot prepare message %s.", message.id, exc_info=error.__cause__ or error)
    return Answer(Verdict.REFUSED, refusal=Outcome(MessageStatus.FAILED, Reason.UNSENDABLE))
