"""SMSAPI as a carrier, for SMS, MMS and voice. Its callbacks' fields are known only from third parties."""

from typing import Any

import httpx
from django.conf import settings
from django.core import signing
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from lxml import etree
from lxml.builder import E

from messaging.carriers.base import Answer, CarrierDown, Inbound, Outgoing, Receipt, Verdict
from messaging.carriers.exchanges import HttpExchanges, refused
from messaging.carriers.preparing import Unsendable, preparing
from messaging.carriers.smpp.incoming import international
from messaging.files.library import public_url
from messaging.text import tidy
from messaging.text.kinds import SMS, MessageType
from messaging.text.outcomes import MessageStatus, Outcome, Reason

_TEMPORARY = (52, 201, 202, 203, 666, 999)
_ACCOUNT_FAULTS = (101, 102, 103, 105)
_REPEATED = 53
_REASONS = {13: Reason.NUMBER_REFUSED, 57: Reason.NUMBER_REFUSED, 14: Reason.SENDER_REFUSED}
_OUTCOMES = {
    "402": Outcome(MessageStatus.EXPIRED.value, Reason.PHONE_UNREACHABLE.value, "402"),
    "404": Outcome(MessageStatus.DELIVERED.value),
    "405": Outcome(MessageStatus.UNDELIVERED.value, Reason.UNDELIVERABLE.value, "405"),
    **{
        code: Outcome(MessageStatus.UNDELIVERED.value, Reason.NETWORK_REJECTED.value, code)
        for code in ("406", "407", "412")
    },
    "408": Outcome(MessageStatus.UNKNOWN.value, Reason.NO_RECEIPT.value, "408"),
}


class SmsapiConnection(HttpExchanges):
    """Sends each message with one request to SMSAPI's HTTP API."""

    async def _call(self, method: str, path: str, **content: Any) -> httpx.Response:
        headers = {"Authorization": f"Bearer {self.link.password}"}
        return await self.request(method, f"{self.link.url.rstrip('/')}/{path}", headers=headers, **content)

    async def open(self) -> None:
        """Check that SMSAPI answers and accepts the link's token."""
        try:
            if not (await self._call("GET", "ping")).json()["authorized"]:
                raise CarrierDown("the token is refused")
        except (httpx.HTTPError, ValueError, LookupError, TypeError, Unsendable) as error:
            raise CarrierDown(f"no answer to ping: {type(error).__name__}") from None

    async def hand_over(self, message: Outgoing) -> Answer:
        """Post one message, and turn SMSAPI's error code into an answer.

        Reports are matched by our own `idx`. SMSAPI refuses one that it has had, so a resend makes no duplicate.
        """
        if message.send.wap_url or "@" in message.phone:
            return refused(Reason.NO_ROUTE, "")
        idx = f"{self.link.callback_salt.hex[:8]}x{message.id}"
        with preparing():
            path, fields, files = _content(message, self.link.sender)
        fields |= {"to": message.phone.removeprefix("+"), "idx": idx, "check_idx": "1", "format": "json"}
        response = await self._call(
            "POST",
            path,
            data=fields | ({"notify_url": self.link.callback_url} if self.link.receipts else {}),
            files=files,
        )
        code = 201 if response.status_code == 429 else response.raise_for_status().json().get("error")
        if code in _ACCOUNT_FAULTS:
            raise CarrierDown(f"SMSAPI error {code}")
        if code in (None, _REPEATED):
            return Answer(Verdict.ACCEPTED, idx)
        if code in _TEMPORARY:
            return Answer(Verdict.TRY_LATER)
        return refused(_REASONS.get(code, Reason.CARRIER_REFUSED), code)


def _content(message: Outgoing, own_sender: str) -> tuple[str, dict[str, str], Any]:
    """Return the path, the form's fields and the files of the request for a message."""
    send = message.send
    if send.type in SMS:
        sender = "2way" if send.type == MessageType.ECO else message.source.removeprefix("+")
        options = {name: "1" for name, is_on in (("flash", send.flash), ("fast", send.express)) if is_on}
        return (
            "sms.do",
            {"message": message.text, "from": sender, "encoding": "utf-8", "max_parts": "10"} | options,
            None,
        )
    if send.type == MessageType.MMS:
        return "mms.do", {"subject": send.subject[:30] or "MMS", "smil": _smil(message)}, None
    caller = {"from": own_sender} if own_sender else {}
    if send.files:
        return "vms.do", caller, {"file": ("message.wav", send.files[0].content, "audio/wav")}
    return "vms.do", caller | {"tts": message.text}, None


def _smil(message: Outgoing) -> str:
    """Build the SMIL document that lists an MMS's parts.

    SMSAPI fetches each part from its address.
    """
    tags = {"image": "img", "audio": "audio", "video": "video", "text": "text"}
    parts = [
        E(tags.get(file.content_type.partition("/")[0], "ref"), src=public_url(file.id)) for file in message.send.files
    ]
    if message.text:
        parts.append(
            E.text(src=settings.CONFIG.url + reverse("public-text", args=[signing.dumps(message.id, salt="text")]))
        )
    return etree.tostring(E.smil(E.body(*(E.par(part) for part in parts))), encoding="unicode")


def read_callback(request: HttpRequest) -> tuple[list[Receipt | Inbound], HttpResponse]:
    """Read the receipts or the inbound message in SMSAPI's callback. Return them with the response to give."""
    given = {name: tidy.storable(str(value)) for name, value in (request.GET.dict() | request.POST.dict()).items()}
    if "sms_from" in given:
        source = international(given["sms_from"])
        destination = international(given.get("sms_to", ""))
        return [Inbound.of_text(source, destination, given.get("sms_text", "")[:5000])], HttpResponse("OK")
    ids = given.get("idx", "").split(",")
    statuses = given.get("status", "").split(",")
    if len(ids) != len(statuses) or not all(ids):
        return [], HttpResponse("idx and status must be lists of one length", status=400)
    return [
        Receipt(idx[:128], False, (), _OUTCOMES[status])
        for idx, status in zip(ids, statuses, strict=True)
        if status in _OUTCOMES
    ], HttpResponse("OK")
