"""SMSAPI's calls that send, cancel and look up messages: sms.do, mms.do and vms.do."""

import functools
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from django.db.models import QuerySet
from lxml import etree

from accounts.roles import Permission
from messaging.contacts.rules import group_named
from messaging.files import library
from messaging.files.formats import MMS_BYTES
from messaging.files.models import MediaFile
from messaging.gateways.answers import listed
from messaging.gateways.calls import Call, not_served
from messaging.gateways.sending import order_through
from messaging.preferences.models import preferences_of
from messaging.sends.admitting.content import MAX_TEXT_LENGTH, SendRequest
from messaging.sends.admitting.orders import ReportAddress
from messaging.sends.admitting.quotes import Quote
from messaging.sends.models import Message, TextTemplate
from messaging.sends.reading.history import with_sends
from messaging.sends.steering import control
from messaging.sends.writing.accepting import place
from messaging.sends.writing.written import Written
from messaging.text.filled import FilledTexts
from messaging.text.kinds import SMS
from messaging.text.parts import Encoding
from messaging.text.phones import Rejection
from panel import outbound
from panel.errors import Refusal
from panel.ids import is_id
from panel.tables import encodings

_PARAMETER = re.compile(r"\[%([1-4])%\]")
_FIELDS = {"[%imie%]": "{{first_name}}", "[%nazwisko%]": "{{last_name}}"}
MAX_SMIL_MARKS = 10_000  # Tags and attributes. A slide has about ten.
_OWN_NUMBERS = ("", "eco", "2way", "test")
STATUSES = {
    "scheduled": (409, "QUEUE"),
    "queued": (409, "QUEUE"),
    "sent": (403, "SENT"),
    "delivered": (404, "DELIVERED"),
    "undelivered": (405, "UNDELIVERED"),
    "expired": (402, "EXPIRED"),
    "failed": (406, "FAILED"),
    "cancelled": (412, "STOP"),
    "unknown": (408, "UNKNOWN"),
}


def fault(code: int, message: str) -> Refusal:
    """Build a refusal that carries one of SMSAPI's own error numbers."""
    return Refusal("smsapi", message, legacy=code)


def sender_of(call: Call) -> str:
    """Return the sender that the call names, or else the customer's default. Blank means Eco."""
    named = call.text("from") or preferences_of(call.customer.id).default_sender
    return "" if named.lower() in _OWN_NUMBERS else named


def sms(call: Call) -> dict[str, Any]:
    """Send an SMS from a text or a saved template, with SMSAPI's parameters and fields filled in."""
    call.refuse_any("datacoding", "udh", "fallback", "discount_group", "expiration_date")
    text = call.text("message")
    if name := call.text("template"):
        text = TextTemplate.objects.of(call.customer).filter(name=name).latest("id").text
    content: dict[str, Any] = {
        "text": text,
        "sender": sender_of(call),
        "flash": call.flag("flash"),
        "express": call.flag("fast"),
        "drop_marks": call.flag("normalize"),
    }
    if _PARAMETER.search(text) and call.values("to"):
        content["texts"] = _filled(call, text)
    elif any(theirs in text for theirs in _FIELDS):
        for theirs, ours in _FIELDS.items():
            text = text.replace(theirs, ours)
        content |= {"text": text, "literal": False}
    return _send(call, functools.partial(_check_own_limits, call), **content)


def _check_own_limits(call: Call, quoted: Quote) -> None:
    """Refuse a text that breaks the call's own `nounicode`, `single` or `max_parts`."""
    longest = quoted.texts.longest
    if call.flag("nounicode") and longest.encoding == Encoding.UCS2:
        raise fault(11, "The message has special characters")
    if len(longest) > (1 if call.flag("single") else call.number("max_parts", 10)):
        raise fault(12, "The message has more parts than allowed")


def _filled(call: Call, text: str) -> FilledTexts:
    """Build each recipient's text from the values of `param1` to `param4`."""
    count = len(call.texts("to", ","))
    if len(text) > MAX_TEXT_LENGTH:
        raise fault(18, "Wrong number of parameters")
    columns = {number: call.texts(f"param{number}", "|") for number in set(_PARAMETER.findall(text))}
    if any(len(values) not in (1, count) for values in columns.values()):
        raise fault(18, "Wrong number of parameters")
    if sum(text.count(f"[%{number}%]") * max(map(len, values)) for number, values in columns.items()) > MAX_TEXT_LENGTH:
        raise fault(11, "The message is too long")
    return FilledTexts(_PARAMETER.split(text), columns, count)


def mms(call: Call) -> dict[str, Any]:
    """Send an MMS, downloading the parts that its SMIL names."""
    source = call.text("smil", True)
    if source.count("<") + source.count("=") > MAX_SMIL_MARKS:
        raise fault(22, "The SMIL is too large")
    try:
        smil = etree.fromstring(source.encode(), etree.XMLParser(resolve_entities=False, no_network=True))
    except etree.XMLSyntaxError:
        raise fault(22, "The SMIL is not valid XML") from None
    texts = []
    files = []
    sources = {str(element.get("src")): etree.QName(element).localname for element in smil.iterfind(".//*[@src]")}
    if len(sources) > library.MAX_IN_MESSAGE:
        raise fault(22, "The SMIL names over 10 files")
    for url, tag in sources.items():
        content = outbound.download(url, MMS_BYTES)
        if tag == "text":
            texts.append(encodings.decode(content))
        else:
            files.append(library.prepare(call.customer, "mms", url.partition("?")[0], content))
    return _send(call, type="mms", subject=call.text("subject"), text="\n".join(texts), uploads=files)


def vms(call: Call) -> dict[str, Any]:
    """Send a voice message, from a text to speak or from a recording that is uploaded or downloaded."""
    call.refuse_any("skip_gsm", "skip_gms")
    upload = call.request.FILES.get("file")
    url = call.text("file")
    content = upload.read(library.MAX_UPLOAD + 1) if upload else url and outbound.download(url, library.MAX_UPLOAD)
    files = [library.prepare(call.customer, "voice", "nagranie", content)] if content else []
    return _send(call, type="voice", text=call.text("tts"), uploads=files)


def _send(
    call: Call, check: Callable[[Quote], None] | None = None, uploads: Sequence[MediaFile] = (), **content: Any
) -> dict[str, Any]:
    """Place an order with this content and the options that all three calls share, and build the answer."""
    to = call.texts("to", ",")
    references = call.texts("idx", "|")
    if len(references) not in (0, 1, len(to)):
        raise fault(20, "Wrong number of idx values")
    if any(len(reference) > 255 for reference in references):
        raise fault(27, "idx is too long")
    if call.flag("skip_foreign") and any(
        not re.fullmatch(r"(\+|00)?(48)?[0-9]{9}", typed.replace(" ", "")) for typed in to
    ):
        raise not_served("skip_foreign")
    request = SendRequest(
        to,
        groups=[group_named(call.customer, name).id for name in dict.fromkeys(call.texts("group"))],
        send_at=call.time("date"),
        allow_duplicates=call.flag("allow_duplicates"),
        literal=content.pop("literal", True),
        **content,
    )
    url = call.text("notify_url")
    wants_details = request.message_type in SMS and call.flag("details")
    order = order_through(
        call.token,
        request,
        references,
        is_test=call.flag("test"),
        unique_references=call.flag("check_idx"),
        uploads=uploads,
        report_to=ReportAddress(url, "smsapi") if url else None,
        check=check,
    )
    # A token that may only send must not learn the address book.
    hides_numbers = bool(request.groups) and not call.may(Permission.CONTACTS)
    return _answer(place(order), request, hides_numbers, wants_details)


def _answer(written: Written, request: SendRequest, hides_numbers: bool, wants_details: bool) -> dict[str, Any]:
    send = written.send
    submitted = {typed.replace(" ", "")[-9:]: typed for typed in request.to}
    hidden = {"number": "", "submitted_number": ""} if hides_numbers else {}
    items = (_item(message, submitted.get(message.phone[-9:])) | hidden for message in written.messages())
    answer: dict[str, Any] = {"count": send.accepted, "list": listed(items, send.accepted)}
    if not request.groups:
        answer |= invalid_numbers(send.rejected)
    if wants_details and not hides_numbers:
        first = next(written.messages())
        answer |= {"message": first.text, "length": len(first.text), "parts": first.parts}
    return answer


def invalid_numbers(rejected: Iterable[Sequence[str]]) -> dict[str, Any]:
    """Build the part of an answer that lists the numbers left out. It is empty if there are none."""
    rejected = list(rejected)
    labels = {code: str(Rejection(code).label) for code in {code for _typed, code in rejected}}
    found = (
        {"number": typed.lstrip("+"), "submitted_number": typed, "message": labels[code]} for typed, code in rejected
    )
    return {"invalid_numbers": listed(found, len(rejected))} if rejected else {}


def _item(message: Message, submitted: str | None = None) -> dict[str, Any]:
    return {
        "id": str(message.id),
        "points": float(message.cost),
        "number": message.phone.lstrip("+"),
        "submitted_number": submitted or message.phone.lstrip("+"),
        "date_sent": int((message.send.send_at or message.created_at).timestamp()),
        "status": STATUSES[message.status][1],
        "error": None,
        "idx": message.reference,
        "parts": message.parts,
    }


def _messages_by_id(call: Call, ids: Iterable[str]) -> QuerySet[Message]:
    return Message.objects.of(call.customer).filter(id__in=[int(given) for given in ids if is_id(given)])


def cancel(call: Call) -> dict[str, Any]:
    """Cancel the scheduled messages that `sch_del` names."""
    if not (ids := control.cancel_scheduled(_messages_by_id(call, call.texts("sch_del", ",")))):
        raise fault(301, "No such scheduled message")
    return {"count": len(ids), "list": [{"id": str(message_id)} for message_id in ids]}


def status(call: Call) -> dict[str, Any]:
    """Return the present status of the messages that `status` names."""
    messages = with_sends(_messages_by_id(call, call.texts("status", "|")[:500])).prefetch_related("charge")
    items = [_item(message) for message in messages]
    if not items:
        raise fault(301, "No such message")
    return {"count": len(items), "list": items}
