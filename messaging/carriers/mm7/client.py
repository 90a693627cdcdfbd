"""Our end of MM7, the SOAP protocol for MMS, with a carrier's MMS centre (MMSC)."""

import asyncio

import httpx
from django.http import HttpRequest, HttpResponse

from messaging.carriers.base import Answer, CarrierDown, Inbound, Outgoing, Receipt, Verdict
from messaging.carriers.exchanges import HttpExchanges, refused
from messaging.carriers.mm7 import soap
from messaging.carriers.mm7.soap import E
from messaging.carriers.preparing import preparing
from messaging.carriers.smpp.incoming import international
from messaging.text.outcomes import MessageStatus, Outcome, Reason

_OUTCOMES = {
    "Retrieved": Outcome(MessageStatus.DELIVERED.value),
    "Forwarded": Outcome(MessageStatus.DELIVERED.value),
    "Expired": Outcome(MessageStatus.EXPIRED.value, Reason.PHONE_UNREACHABLE.value),
    "Rejected": Outcome(MessageStatus.UNDELIVERED.value, Reason.NETWORK_REJECTED.value),
    "Unrecognised": Outcome(MessageStatus.UNDELIVERED.value, Reason.UNDELIVERABLE.value),
    "Indeterminate": Outcome(MessageStatus.UNKNOWN.value, Reason.NO_RECEIPT.value),
}
_TEMPORARY = ("3000", "4006")
_NOT_LET_IN = ("4001", "4002", "4007")


class Mm7Connection(HttpExchanges):
    """Sends each MMS with one SubmitReq."""

    async def open(self) -> None:
        """Check that the MMSC listens. MM7 has no request that does nothing, so the login cannot be tried."""
        url = httpx.URL(self.link.url)
        port = url.port or (443 if url.scheme == "https" else 80)
        try:
            async with asyncio.timeout(self.link.patience):
                _reader, writer = await asyncio.open_connection(url.host, port)
                writer.close()
        except OSError as error:
            raise CarrierDown(str(error) or type(error).__name__) from None

    async def hand_over(self, message: Outgoing) -> Answer:
        """Post one MMS, and turn the MMSC's status code into an answer."""
        link = self.link
        sender = [E.SenderAddress(soap.address(link.sender))] if link.sender else []
        identification = E.SenderIdentification(
            E.VASPID(link.vasp_id or link.system_id), E.VASID(link.vas_id or link.system_id), *sender
        )
        with preparing():
            submit = soap.request(
                "SubmitReq",
                identification,
                E.Recipients(E.To(soap.address(message.phone))),
                E.DeliveryReport(str(link.receipts).lower()),
                E.Subject(soap.safe(message.send.subject)),
            )
            headers, body = soap.packed(str(message.id), submit, message.text, message.send.files)
        response = await self.request(
            "POST",
            link.url,
            headers=headers,
            content=body,
            auth=(link.system_id, link.password) if link.system_id else None,
        )
        if response.status_code == 429:
            return Answer(Verdict.TRY_LATER)
        answer = soap.read(response.headers.get("Content-Type", ""), response.content)
        code = answer.value("StatusCode")
        if code.startswith("1"):
            return Answer(Verdict.ACCEPTED, answer.value("MessageID")[:128])
        if code in _NOT_LET_IN:
            raise CarrierDown(f"MM7 status {code}")
        if code in _TEMPORARY:
            return Answer(Verdict.TRY_LATER)
        return refused(Reason.NUMBER_REFUSED if code == "2002" else Reason.CARRIER_REFUSED, code)


def read_callback(request: HttpRequest) -> tuple[list[Receipt | Inbound], HttpResponse]:
    """Read the delivery report or the inbound MMS that an MMSC posts. Return it with the response to give."""
    try:
        message = soap.read(request.headers.get("Content-Type", ""), request.body)
    except soap.Unreadable as error:
        return [], soap.refusal("", 4004, str(error), "VASPErrorRsp")
    heard: list[Receipt | Inbound] = []
    if message.name == "DeliveryReportReq":
        if outcome := _OUTCOMES.get(message.value("MMStatus")):
            heard.append(
                Receipt(message.value("MessageID")[:128], False, tuple(message.addresses("Recipient")), outcome)
            )
    elif message.name == "DeliverReq":
        source, destination = (international(next(iter(message.addresses(name)), "")) for name in ("Sender", "To"))
        heard.append(
            Inbound.of_text(
                source, destination, message.text, subject=message.value("Subject")[:200], files=message.files
            )
        )
    elif message.name != "ReadReplyReq":
        return [], soap.refusal(message.transaction_id, 4003, "Unsupported operation", "VASPErrorRsp")
    return heard, HttpResponse(soap.response(message), "text/xml; charset=utf-8")
