"""What carriers call: their reports and inbound messages, and the texts of MMS that they fetch."""

import uuid
from collections.abc import Callable, Sequence
from datetime import timedelta

from django.core import signing
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import path
from django.utils.crypto import constant_time_compare
from django.views.decorators.csrf import csrf_exempt

from messaging.carriers import smsapi
from messaging.carriers.base import Inbound, Receipt
from messaging.carriers.mm7 import client as mm7
from messaging.carriers.models import Link
from messaging.dispatch.results import Results, record
from messaging.optouts.links import with_link
from messaging.sends.models import Message

# For each protocol whose carrier calls us back, the function that reads such a call.
READERS: dict[str, Callable[[HttpRequest], tuple[Sequence[Receipt | Inbound], HttpResponse]]] = {
    Link.Protocol.MM7: mm7.read_callback,
    Link.Protocol.SMSAPI: smsapi.read_callback,
}


@csrf_exempt
def callback(request: HttpRequest, id: int, secret: str) -> HttpResponse:
    """Store the receipts or the inbound message that an HTTP carrier brings.

    The secret in the address authenticates it. What it brings is committed before it is acknowledged.
    """
    link = get_object_or_404(Link.objects.filter(protocol__in=READERS), id=id)
    if not constant_time_compare(secret, link.callback_secret):
        raise Http404
    deliveries, response = READERS[link.protocol](request)
    receipts = [delivery for delivery in deliveries if isinstance(delivery, Receipt)]
    inbound = [delivery for delivery in deliveries if isinstance(delivery, Inbound)]
    record(link, uuid.uuid4(), Results(receipts=receipts, inbound=inbound))
    return response


def public_text(request: HttpRequest, code: str) -> HttpResponse:
    """Serve an MMS's text to the carrier that fetches it by a signed address."""
    try:
        message = get_object_or_404(Message.unscoped, id=signing.loads(code, salt="text", max_age=timedelta(days=4)))
    except signing.BadSignature:
        raise Http404 from None
    return HttpResponse(with_link(message.text, message.id), "text/plain; charset=utf-8")


urlpatterns = [
    path("carriers/<int:id>/<slug:secret>", callback, name="carrier-callback"),
    path("t/<str:code>", public_text, name="public-text"),
]
