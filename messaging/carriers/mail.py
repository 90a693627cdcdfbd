"""Email to contacts. It bypasses the outbox, so that a campaign never delays a password reset or an invoice."""

import asyncio
import email.policy
import email.utils
import smtplib
import socket
from email.headerregistry import Address
from email.message import EmailMessage

from django.conf import settings
from django.utils import translation
from django.utils.translation import gettext as _

from messaging.carriers.base import Answer, CarrierDown, Outgoing, Verdict
from messaging.carriers.exchanges import Exchanges, refused
from messaging.optouts.links import blank_link, with_link
from messaging.sends.reasons import Reason
from panel.outbox.server import is_final, pass_on


class MailConnection(Exchanges):
    async def hand_over(self, message: Outgoing) -> Answer:
        sender = email.utils.parseaddr(settings.DEFAULT_FROM_EMAIL)[1]
        try:
            await asyncio.to_thread(
                pass_on, f"message-{message.id}", sender, [message.phone], as_email(message, sender)
            )
        except smtplib.SMTPRecipientsRefused as error:
            return (
                refused(Reason.NUMBER_REFUSED, error.recipients[message.phone][0])
                if is_final(error)
                else Answer(Verdict.TRY_LATER)
            )
        except smtplib.SMTPDataError as error:
            return (
                refused(Reason.CARRIER_REFUSED, error.smtp_code)
                if error.smtp_code >= 500
                else Answer(Verdict.TRY_LATER)
            )
        except (ConnectionRefusedError, socket.gaierror, smtplib.SMTPResponseException) as error:
            raise CarrierDown(str(error)) from None
        return Answer(Verdict.ACCEPTED, str(message.id))


def as_email(message: Outgoing, sender: str) -> bytes:
    (name, reply_to), link = message.send.author, with_link(blank_link(), message.id)
    mail = EmailMessage(email.policy.SMTP)
    mail["From"], mail["To"], mail["Subject"] = (
        Address(" ".join(name.split()), addr_spec=sender),
        message.phone,
        message.send.subject,
    )
    mail["Date"], mail["Message-ID"] = (
        email.utils.formatdate(),
        f"<message-{message.id}-{link[-6:]}@{sender.partition('@')[2]}>",
    )
    mail["List-Unsubscribe"], mail["List-Unsubscribe-Post"] = f"<{link}>", "List-Unsubscribe=One-Click"
    if reply_to:
        mail["Reply-To"] = reply_to
    with translation.override(settings.LANGUAGE_CODE):
        footer = (
            ""
            if link in message.text
            else f"\n\n-- \n{name}\n" + _("To get no more such emails: %(link)s") % {"link": link}
        )
    mail.set_content(message.text + footer, cte="quoted-printable")
    return mail.as_bytes()
