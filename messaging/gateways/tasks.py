"""The gateways' periodic Celery tasks."""

import imaplib
import logging
from datetime import timedelta

from celery import shared_task
from django.conf import settings
from django.utils import timezone

from accounts.webhooks import report_endpoints
from messaging.gateways.direct import submissions
from messaging.gateways.mail import mailbox
from messaging.gateways.models import OneTimeCode
from messaging.sends.models import Send, SendStatus
from messaging.sends.queueing.models import Batch
from panel import sql

logger = logging.getLogger(__name__)


@shared_task
def read_mailbox() -> None:
    """Turn new emails in the gateway's mailbox into sends, unless another worker is doing so."""
    if not settings.CONFIG.imap_url:
        return
    with sql.try_lock("mailbox") as locked:
        try:
            if locked:
                mailbox.poll()
        except (OSError, imaplib.IMAP4.error) as error:
            logger.warning("Cannot read the mailbox: %s", error)


@shared_task
def expire_leftovers() -> None:
    """Delete the parts of SMPP messages that never became whole, and old one-time codes."""
    submissions.expire_parts()
    OneTimeCode.unscoped.filter(expires_at__lt=timezone.now() - timedelta(days=1)).delete()


@shared_task
def forget_report_endpoints() -> None:
    """Delete the addresses for reports that no request has named lately, unless a send of theirs is still to leave."""
    reported = Send.unscoped.exclude(endpoint_id=None).values_list("endpoint_id", flat=True).distinct()
    waiting = reported.filter(status__in=[SendStatus.SCHEDULED, SendStatus.HELD])
    queued = reported.filter(id__in=Batch.unscoped.values("send"))
    report_endpoints.forget_unused({endpoint_id for endpoint_id in (*waiting, *queued) if endpoint_id is not None})
