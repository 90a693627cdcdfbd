"""The operator's mail server."""

import smtplib

from django.conf import settings
from django.core.mail.backends.smtp import EmailBackend

from panel.home import write_private


def pass_on(name: str, sender: str, recipients: list[str], content: bytes) -> None:
    """Without a server, the email becomes a file of that name."""
    server = settings.MAIL_SERVER
    if server is None:
        write_private(settings.CONFIG.home.folder("mail") / f"{name}.eml", content)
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
        backend.connection.sendmail(sender, recipients, content)


def is_final(error: Exception) -> bool:
    """Only an address that does not exist is given up on; any other refusal may be a setting to mend."""
    return isinstance(error, smtplib.SMTPRecipientsRefused) and all(
        code in (501, 550, 551, 553) and b"5.7." not in text for code, text in error.recipients.values()
    )
