"""MM7 for customers: SubmitReq in, and reports and inbound MMS back to their address."""

from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _
from django.views.decorators.csrf import csrf_exempt

from accounts.audit import client_address
from accounts.webhooks import styles
from accounts.webhooks.models import Delivery, Topic
from messaging.carriers.base import Enclosure
from messaging.carriers.mm7 import soap
from messaging.carriers.mm7.soap import E
from messaging.files import library
from messaging.files.models import MediaFile
from messaging.gateways.calls import basic_credentials, not_served
from messaging.gateways.direct import accounts
from messaging.gateways.models import DirectAccount
from messaging.sends.admitting.content import SendRequest
from messaging.sends.admitting.orders import Order
from messaging.sends.models import Send
from messaging.sends.writing.accepting import place
from panel.broker import seconds_until_allowed
from panel.errors import Refusal

_CODES = {
    "no_recipients": 2002,
    "mms_too_large": 2004,
    "file_type": 2004,
    "file_empty": 2004,
    "text_blank": 2004,
    "not_served": 4003,
    "throttled": 4006,
}
_STATUSES = {"delivered": "Retrieved", "expired": "Expired", "unknown": "Indeterminate"}


@csrf_exempt
def gateway(request: HttpRequest) -> HttpResponse:
    """Serve a customer's MM7 request: log them in, place the MMS, and answer in SOAP."""
    try:
        account = accounts.log_in(*basic_credentials(request), client_address(request))
    except Refusal as refusal:
        return HttpResponse(
            soap.fault("", 4001, str(refusal)), "text/xml", 401, headers={"WWW-Authenticate": 'Basic realm="MM7"'}
        )
    try:
        message = soap.read(request.headers.get("Content-Type", ""), request.body)
        send = _submit(account, message)
    except soap.Unreadable as error:
        return soap.refusal("", 4004, str(error))
    except Refusal as refusal:
        return soap.refusal(message.transaction_id, _CODES.get(refusal.code, 2001), str(refusal))
    status = (1100, "Partial success") if send.rejected else (1000, "Success")
    return HttpResponse(soap.response(message, *status, E.MessageID(str(send.id))), "text/xml; charset=utf-8")


def _submit(account: DirectAccount, message: soap.Mm7Message) -> Send:
    if message.name != "SubmitReq" or message.value("EarliestDeliveryTime"):
        raise not_served("EarliestDeliveryTime" if message.name == "SubmitReq" else message.name)
    if seconds_until_allowed(f"smpp:{account.id}", account.rate, 1):
        raise Refusal("throttled", _("Too many requests. Try again in a minute."))
    given = message.files[: library.MAX_IN_MESSAGE + 1]  # One too many is enough to be refused.
    uploads = [library.prepare(account.customer, "mms", file.name, file.content) for file in given]
    endpoint = account.mm7_endpoint_id if message.value("DeliveryReport") in ("true", "1") else None
    request = SendRequest(
        message.addresses("To", "Cc", "Bcc"),
        message.text,
        "mms",
        subject=message.value("Subject"),
        literal=True,
        endpoint=endpoint,
    )
    return place(Order(account.customer, request, token=account.token, uploads=uploads)).send


def _call(delivery: Delivery) -> styles.Call:
    """Build the request that brings a delivery report or an inbound MMS to the customer's address."""
    event = delivery.events[0]
    url = delivery.endpoint.url
    data = event["data"]
    phone = soap.address
    if event["type"] == Topic.STATUS:
        report = soap.request(
            "DeliveryReportReq",
            E.MessageID(str(data["send"])),
            E.Recipient(phone(data["to"])),
            E.Sender(phone(data["from"])),
            E.Date(event["timestamp"]),
            E.MMStatus(_STATUSES.get(data["status"], "Rejected")),
        )
        return styles.Call(
            "POST",
            url,
            {"Content-Type": "text/xml; charset=utf-8", "SOAPAction": '""'},
            soap.envelope(str(delivery), report),
        )
    inbound = soap.request(
        "DeliverReq",
        E.Sender(phone(data["from"])),
        E.Recipients(E.To(phone(data["to"]))),
        E.TimeStamp(event["timestamp"]),
        E.Subject(soap.safe(data["subject"])),
    )
    files = [
        Enclosure(file.name, file.content_type, bytes(file.content))
        for file in MediaFile.unscoped.filter(id__in=data["files"])
    ]
    return styles.Call("POST", url, *soap.packed(str(delivery), inbound, data["text"], files))


styles.STYLES["mm7"] = styles.Style(1, _call)
