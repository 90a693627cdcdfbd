"""Email to contacts. It bypasses the outbox, so that a campaign never delays a password reset or an invoice."""

import asyncio
import email.utils
import smtplib
import socket
from concurrent.futures import ThreadPoolExecutor
from email.message import EmailMessage

from django.conf import settings
from django.core.mail.message import sanitize_address
from django.utils import translation
from django.utils.translation import gettext as _

from messaging.carriers.base import Answer, CarrierDown, Outgoing, Verdict
from messaging.carriers.exchanges import Exchanges, refused
from messaging.carriers.preparing import preparing
from messaging.optouts.links import blank_link, with_link
from messaging.text.outcomes import Reason
from panel.mail_headers import VERBATIM, address_header, text_header
from panel.outbox.server import is_final, pass_on

MAX_SMTP_CONNECTIONS = 8


class MailConnection(Exchanges):
    """Sends each email through the operator's SMTP server, on threads of its own."""

    def __init__(self) -> None:
        super().__init__()
        # A silent server blocks these. The loop's own threads must stay free for the other links.
        self._threads = ThreadPoolExecutor(MAX_SMTP_CONNECTIONS, "mail link")

    async def close(self) -> None:
        await super().close()
        self._threads.shutdown(wait=False, cancel_futures=True)

    async def hand_over(self, message: Outgoing) -> Answer:
        """Send one email, and turn the server's reply into an answer."""
        sender = email.utils.parseaddr(settings.DEFAULT_FROM_EMAIL)[1]
        if not sender.isascii():  # It would fail every message.
            raise CarrierDown("the operator's address is not ASCII")
        with preparing():
            content = as_email(message, sender)
        try:
            await asyncio.get_running_loop().run_in_executor(
                self._threads, pass_on, f"message-{message.id}", sender, [message.phone], content
            )
        except smtplib.SMTPRecipientsRefused as error:
            if is_final(error):
                return refused(Reason.NUMBER_REFUSED, error.recipients[message.phone][0])
            return Answer(Verdict.TRY_LATER)
        except smtplib.SMTPDataError as error:
            if error.smtp_code >= 500:
                return refused(Reason.CARRIER_REFUSED, error.smtp_code)
            return Answer(Verdict.TRY_LATER)
        except (ConnectionRefusedError, socket.gaierror, smtplib.SMTPResponseException) as error:
            raise CarrierDown(str(error)) from None
        return Answer(Verdict.ACCEPTED, str(message.id))


def as_email(message: Outgoing, sender: str) -> bytes:
    """Build the email for a message, with its unsubscribe headers, and a footer if its text has no such link."""
    name, reply_to = message.send.author
    link = with_link(blank_link(), message.id)
    mail = EmailMessage(VERBATIM)
    mail.set_raw("From", address_header("From", name, sender))
    mail.set_raw("To", sanitize_address(message.phone, "ascii"))
    mail.set_raw("Subject", text_header("Subject", message.send.subject))
    mail["Date"] = email.utils.formatdate()
    mail["Message-ID"] = f"<message-{message.id}-{link[-6:]}@{sender.partition('@')[2]}>"
    mail["List-Unsubscribe"] = f"<{link}>"
    mail["List-Unsubscribe-Post"] = "List-Unsubscribe=One-Click"
    if reply_to:
        mail.set_raw("Reply-To", sanitize_address(reply_to, "utf-8"))
    footer = ""
    if link not in message.text:
        with translation.override(settings.LANGUAGE_CODE):
            footer = f"\n\n-- \n{name}\n" + _("To get no more such emails: %(link)s") % {"link": link}
    mail.set_content(message.text + footer, cte="quoted-printable")
    return mail.as_bytes()
