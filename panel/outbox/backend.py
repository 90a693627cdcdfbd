from collections.abc import Sequence
from email.utils import parseaddr

from django.core.mail import EmailMessage
from django.core.mail.backends.base import BaseEmailBackend
from django.core.mail.message import sanitize_address

from panel.celery import run_after_commit
from panel.outbox.models import Mail
from panel.outbox.tasks import deliver_mail


def queue_mail(message: EmailMessage, key: str | None = None, attachment: str = "") -> None:
    """Store an email for sending. Of all the emails with one key, only the first is stored."""
    mail = Mail(
        key=key,
        attachment=attachment,
        sender=parseaddr(message.from_email)[1],
        recipients=[sanitize_address(address, "utf-8") for address in message.recipients()],
        subject=str(message.subject),
        content=message.message().as_bytes(linesep="\r\n"),
    )
    Mail.objects.bulk_create([mail], ignore_conflicts=True)
    run_after_commit(deliver_mail)


class OutboxBackend(BaseEmailBackend):
    def send_messages(self, email_messages: Sequence[EmailMessage]) -> int:
        for message in email_messages:
            queue_mail(message)
        return len(email_messages)
