import email
import logging
from datetime import timedelta

from celery import shared_task
from django.db import transaction
from django.utils import timezone
from django.utils.module_loading import import_string

from panel.mail_headers import VERBATIM
from panel.outbox.models import Mail
from panel.outbox.server import is_final, pass_on

logger = logging.getLogger(__name__)
MAX_WAIT_SECONDS = 300


@shared_task
def deliver_mail() -> None:
    """Pass on what is due. While the mail server is down, mail waits for as long as it takes."""
    while _deliver_next():
        pass


@transaction.atomic
def _deliver_next() -> bool:
    due = Mail.objects.filter(status=Mail.Status.WAITING, due_at__lte=timezone.now())
    mail = due.select_for_update(skip_locked=True).order_by("due_at").first()
    if mail is None:
        return False
    mail.attempts += 1
    try:
        pass_on(f"{mail.created_at:%Y%m%d-%H%M%S}-{mail.id}", mail.sender, mail.recipients, _whole(mail))
    except Exception as error:  # One mail that cannot go must not stop those behind it.
        logger.warning("Email %s was not passed on: %s", mail.id, type(error).__name__)
        mail.error = str(error)
        mail.due_at = timezone.now() + timedelta(seconds=min(5 * mail.attempts**2, MAX_WAIT_SECONDS))
        if is_final(error):
            mail.status = Mail.Status.REFUSED
            mail.content = b""
    else:
        mail.status = Mail.Status.SENT
        mail.content = b""
        mail.error = ""
    mail.save()
    return mail.status != Mail.Status.WAITING


def _whole(mail: Mail) -> bytes:
    if not mail.attachment:
        return bytes(mail.content)
    maker, _, id = mail.attachment.rpartition(":")
    name, content, kind = import_string(maker)(int(id))
    message = email.message_from_bytes(bytes(mail.content), policy=VERBATIM)
    message.add_attachment(content, *kind.split("/"), filename=name)
    return message.as_bytes()
