"""Email to SMS: the secret address authorises, the subject has the numbers, and the body is the text."""

import email.policy
import email.utils
import hashlib
import imaplib
import logging
import re
import ssl
from urllib.parse import unquote, urlsplit

from django import db
from django.conf import settings
from django.db import transaction
from django.http import HttpRequest
from django.utils import translation
from django.utils.crypto import get_random_string
from django.utils.translation import gettext as _

from accounts import tokens
from accounts.mail import send_mail
from accounts.models import ApiToken, Customer
from accounts.roles import Permission
from messaging.gateways.mail.reading import text_of
from messaging.gateways.models import MailGate
from messaging.senders.rules import approved_name
from messaging.sends.admitting.content import SendRequest
from messaging.sends.admitting.quotes import MAX_RECIPIENTS
from messaging.sends.writing.accepting import accept
from messaging.text import phones, tidy
from messaging.text.phones import Rejection
from panel.broker import seconds_until_allowed
from panel.errors import Refusal

logger = logging.getLogger(__name__)

MAX_BYTES = 5 * 2**20
MAX_AT_ONCE = 200
SECRET_LENGTH = 24
_RECIPIENT_HEADERS = ("To", "Cc", "Delivered-To", "X-Original-To", "Envelope-To")


@transaction.atomic
def open_gate(
    customer: Customer, name: str, sender: str = "", allowed_from: str = "", request: HttpRequest | None = None
) -> tuple[MailGate, str]:
    """Create an email gate, and return it with its secret address, which is not stored.

    The secret is all in lower case, because mail servers may change an address's case.
    """
    if not settings.CONFIG.imap_url:
        raise Refusal("gateway_off", _("The operator has not switched this on."), status=409)
    secret = get_random_string(SECRET_LENGTH, "abcdefghijklmnopqrstuvwxyz0123456789")
    token = tokens.store_token(
        ApiToken(customer=customer, name=name, kind=ApiToken.Kind.MAIL, scopes=[Permission.SEND], hint=secret[:4]),
        secret,
        request,
    )
    gate = MailGate.objects.create(
        customer=customer,
        token=token,
        sender=sender and approved_name(customer, sender),
        allowed_from=allowed_from.lower(),
    )
    return gate, settings.CONFIG.mail_gateway.replace("@", f"+{secret}@")


def poll() -> None:
    """Read the unseen emails over IMAP, and handle each.

    An email is deleted only after its send is committed. Read again after a crash, it makes no second send.
    """
    url = urlsplit(settings.CONFIG.imap_url)
    host = url.hostname or ""
    secure = ssl.create_default_context()
    box = (
        imaplib.IMAP4_SSL(host, url.port or 993, ssl_context=secure, timeout=20)
        if url.scheme == "imaps"
        else imaplib.IMAP4(host, url.port or 143, timeout=20)
    )
    with box:
        if url.scheme == "imap+tls":
            box.starttls(secure)
        box.login(unquote(url.username or ""), unquote(url.password or ""))
        box.select(unquote(url.path[1:]) or "INBOX")
        for uid in box.uid("SEARCH", "UNSEEN", "UNDELETED")[1][0].split()[:MAX_AT_ONCE]:
            fetched = box.uid("FETCH", uid, f"(BODY.PEEK[]<0.{MAX_BYTES}>)")[1]
            is_ours = any(handle(item[1]) for item in fetched if isinstance(item, tuple))
            box.uid("STORE", uid, "+FLAGS", r"(\Deleted)" if is_ours else r"(\Seen)")
        box.expunge()


def handle(raw: bytes) -> bool:
    """Send what one email asks for, and write back to its author if any of it cannot go.

    It returns False for an email that has no valid secret. That gets no answer, since its From line may be forged.
    """
    try:
        mail = email.message_from_bytes(raw, policy=email.policy.default)
        recipients = " ".join(str(header) for name in _RECIPIENT_HEADERS for header in mail.get_all(name, ())).lower()
        author = email.utils.parseaddr(str(mail["From"]))[1].lower()
        subject = str(mail["Subject"] or "")
        is_automatic = (
            str(mail["Auto-Submitted"]).lower().startswith("auto-replied")
            or mail.get_content_type() == "multipart/report"
        )
        text = text_of(mail)
        token = tokens.authenticate(
            re.findall(rf"\+([a-z0-9]{{{SECRET_LENGTH}}})@", recipients)[0], None, ApiToken.Kind.MAIL
        )
    except db.Error:
        raise
    except Exception:  # No secret, or an email that the parser cannot read.
        return False
    gate = token.mail_gate
    customer = token.customer
    if is_automatic or gate.allowed_from not in ("", author):
        return False
    key = "mail:" + hashlib.sha256(raw).hexdigest()
    to = phones.split_list(subject, MAX_RECIPIENTS + 1)
    request = SendRequest(to, tidy.replace_pasted(text), sender=gate.sender, literal=True)
    with translation.override(customer.language):
        try:
            send = accept(customer, request, idempotency_key=key, token=token)
            faults = [f"{typed}: {Rejection(code).label}" for typed, code in send.rejected[:20]]
        except Refusal as refusal:
            faults = [str(refusal)]
    if (
        faults
        and re.fullmatch(phones.EMAIL_PATTERN, author)
        and not seconds_until_allowed(f"mail-faults:{token.id}", 20, 3600)
    ):
        send_mail("not_sent", {"faults": faults}, author, customer.language, key)
    return True
