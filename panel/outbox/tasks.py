import email
import email.policy
import logging
import smtplib
from datetime import timedelta

from celery import shared_task
from django.conf import settings
from django.core.mail.backends.smtp import EmailBackend
from django.db import transaction
from django.utils import timezone
from django.utils.module_loading import import_string

from panel.home import write_private
from panel.outbox.models import Mail

logger = logging.getLogger(__name__)
LONGEST_WAIT_SECONDS = 300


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
        _hand_over(mail)
    except Exception as error:  # One mail that cannot go must not stop those behind it.
        logger.warning("Email %s was not passed on: %s", mail.id, type(error).__name__)
        mail.error = str(error)
        mail.due_at = timezone.now() + timedelta(seconds=min(5 * mail.attempts**2, LONGEST_WAIT_SECONDS))
        if _is_final(error):
            mail.status, mail.content = Mail.Status.REFUSED, b""
    else:
        mail.status, mail.content, mail.error = Mail.Status.SENT, b"", ""
    mail.save()
    return mail.status != Mail.Status.WAITING


def _is_final(error: Exception) -> bool:
    """Only an address that does not exist is given up on; any other refusal may be a setting to mend."""
    return isinstance(error, smtplib.SMTPRecipientsRefused) and all(
        code in (501, 550, 551, 553) and b"5.7." not in text for code, text in error.recipients.values()
    )


def _whole(mail: Mail) -> bytes:
    if not mail.attachment:
        return bytes(mail.content)
    maker, _, id = mail.attachment.rpartition(":")
    name, content, kind = import_string(maker)(int(id))
    message = email.message_from_bytes(bytes(mail.content), policy=email.policy.SMTP)
    message.add_attachment(content, *kind.split("/"), filename=name)
    return message.as_bytes()


def _hand_over(mail: Mail) -> None:
    server = settings.MAIL_SERVER
    if server is None:
        name = f"{mail.created_at:%Y%m%d-%H%M%S}-{mail.id}.eml"
        write_private(settings.CONFIG.home.folder("mail") / name, _whole(mail))
        return
    with EmailBackend(
        host=server["EMAIL_HOST"],
        port=server["EMAIL_PORT"],
        username=server["EMAIL_HOST_USER"],
        password=server["EMAIL_HOST_PASSWORD"],
        use_tls=server.get("EMAIL_USE_TLS", False),
        use_ssl=server.get("EMAIL_USE_SSL", False),
    ) as backend:
        assert backend.connection is not None
        backend.connection.sendmail(mail.sender, mail.recipients, _whole(mail))
