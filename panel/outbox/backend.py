import copy
from collections.abc import Sequence
from email.utils import parseaddr

from django.core.mail import EmailMessage
from django.core.mail.backends.base import BaseEmailBackend
from django.core.mail.message import sanitize_address

from panel.celery import run_after_commit
from panel.mail_headers import one_line, text_header
from panel.outbox.models import Mail
from panel.outbox.tasks import deliver_mail


def queue_mail(message: EmailMessage, key: str | None = None, attachment: str = "") -> None:
    """Store an email for sending. Of all the emails with one key, only the first is stored.

    One that cannot be written, as for an address with a line break in it, is stored as refused: its cause must stand.
    """
    mail = Mail(
        key=key, attachment=attachment, sender=parseaddr(message.from_email)[1], subject=one_line(str(message.subject))
    )
    try:
        mail.recipients = [sanitize_address(address, "utf-8") for address in message.recipients()]
        mail.content = _content(message)
    except ValueError as error:
        mail.recipients = [one_line(address) for address in message.recipients()]
        mail.status = Mail.Status.REFUSED
        mail.error = one_line(str(error))
    Mail.objects.bulk_create([mail], ignore_conflicts=True)
    run_after_commit(deliver_mail)


def _content(message: EmailMessage) -> bytes:
    untitled = copy.copy(message)
    untitled.subject = ""
    written = untitled.message()
    written.replace_header("Subject", text_header("Subject", str(message.subject)))
    return written.as_bytes(linesep="\r\n")


class OutboxBackend(BaseEmailBackend):
    def send_messages(self, email_messages: Sequence[EmailMessage]) -> int:
        for message in email_messages:
            queue_mail(message)
        return len(email_messages)
