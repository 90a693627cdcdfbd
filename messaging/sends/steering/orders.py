"""The order with which a stored send goes through the admission again when it starts."""

from messaging.sends.admitting.content import SendRequest
from messaging.sends.admitting.orders import Order
from messaging.sends.models import Send
from messaging.sends.steering.editing import request_of


def order_to_start(send: Send) -> Order:
    """Build the order that starts a send.

    Messages that were stored with it are kept, unless their texts have contacts' details. Those are written afresh,
    with today's details, under the same ids.
    """
    author = (send.user, send.token)
    if not send.messages.exists():
        return Order(send.customer, SendRequest(**send.request or {}), *author, replaces=send)
    if reads_contacts_at_start(send):
        return Order(send.customer, request_of(send), *author, replaces=send, wants_ids=True)
    return Order(send.customer, _content_of(send), *author, replaces=send, keeps_messages=True)


def reads_contacts_at_start(send: Send) -> bool:
    """Whether a waiting send's groups or fields are looked up when it starts."""
    if send.request is None:
        return False
    request = SendRequest(**send.request)
    if request.uses_contacts:
        return not request.resolve_now
    return send.personalised and not (request.texts or (request.again_of and send.has_own_texts))


def _content_of(send: Send) -> SendRequest:
    """What a send with stored messages says, without its recipients."""
    return SendRequest(
        text=send.text,
        texts=[send.text] if send.personalised else (),  # Its fields were filled in when it was stored.
        literal=True,
        type=send.type,
        sender=send.sender,
        flash=send.flash,
        express=send.express,
        wap_url=send.wap_url,
        subject=send.subject,
        files=send.files,
    )
