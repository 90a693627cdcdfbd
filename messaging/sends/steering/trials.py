"""Sends that are made from another: a test of a campaign, and a second try for those whom a send did not reach."""

import dataclasses

from accounts.models import Customer
from messaging.sends.admitting.content import SendRequest
from messaging.sends.admitting.quotes import quote
from messaging.sends.models import Send


def trial_of(customer: Customer, request: SendRequest, to: str, shows_contacts: bool = True) -> SendRequest:
    """Build the request for a test: the text as the campaign's first recipient would get it, to one number, now.

    Without `shows_contacts`, its fields get their fallbacks instead of that recipient's values.
    """
    quoted = quote(customer, dataclasses.replace(request, send_at=None, express=False))
    text = quoted.texts.samples[0][1] if quoted.texts.samples and shows_contacts else quoted.content.sample
    return SendRequest(
        [to],
        text,
        request.type,
        request.sender,
        flash=request.flash,
        wap_url=request.wap_url,
        literal=True,
        subject=request.subject,
        files=request.files,
    )


def second_try(send: Send) -> SendRequest:
    """Build the request that sends the same content to those whom `send` did not reach."""
    return SendRequest(
        text=send.text,
        type=send.type,
        sender=send.sender,
        flash=send.flash,
        wap_url=send.wap_url,
        drop_marks=send.drop_marks,
        subject=send.subject,
        files=send.files,
        again_of=send.id,
        literal=not send.personalised,
    )
