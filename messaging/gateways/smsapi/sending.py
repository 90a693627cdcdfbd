"""sms.do, mms.do and vms.do."""

import functools
import re
from collections.abc import Iterable, Sequence
from datetime import timedelta
from typing import Any

from django.db.models import QuerySet
from django.utils import timezone
from lxml import etree

from accounts.roles import Permission
from accounts.webhooks.events import endpoint_for_reports
from messaging.contacts.rules import group_named
from messaging.files import library
from messaging.files.formats import MMS_BYTES
from messaging.gateways.calls import Call, not_served
from messaging.gateways.sending import send_through
from messaging.sends import control
from messaging.sends.content import LONGEST_TEXT, SendRequest
from messaging.sends.history import with_sends
from messaging.sends.models import Message, Send, TextTemplate, preferences_of
from messaging.text.parts import Encoding
from messaging.text.phones import Rejection
from panel import outbound, sql
from panel.errors import Refusal
from panel.tables import encodings

_PARAMETER = re.compile(r"\[%([1-4])%\]")
_FIELDS = {"[%imie%]": "{{first_name}}", "[%nazwisko%]": "{{last_name}}"}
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
    return Refusal("smsapi", message, legacy=code)


def sender_of(call: Call) -> str:
    named = call.text("from") or preferences_of(call.customer.id).default_sender
    return "" if named.lower() in _OWN_NUMBERS else named


def sms(call: Call) -> dict[str, Any]:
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
        content |= {
            "text": functools.reduce(lambda done, pair: done.replace(*pair), _FIELDS.items(), text),
            "literal": False,
        }
    send, messages, result = _send(call, **content)
    if call.flag("nounicode") and send.encoding == Encoding.UCS2:
        raise fault(11, "The message has special characters")
    if send.parts > (1 if call.flag("single") else call.number("max_parts", 10)):
        raise fault(12, "The message has more parts than allowed")
    return result | (
        {"message": messages[0].text, "length": len(messages[0].text), "parts": messages[0].parts}
        if call.flag("details") and messages
        else {}
    )


def _filled(call: Call, text: str) -> list[str]:
    count = len(call.texts("to", ","))
    columns = {number: call.texts(f"param{number}", "|") for number in set(_PARAMETER.findall(text))}
    if len(text) > LONGEST_TEXT or any(len(values) not in (1, count) for values in columns.values()):
        raise fault(18, "Wrong number of parameters")
    if sum(text.count(f"[%{number}%]") * max(map(len, values)) for number, values in columns.items()) > LONGEST_TEXT:
        raise fault(11, "The message is too long")
    pieces = _PARAMETER.split(text)
    return [
        "".join(
            columns[piece][index % len(columns[piece])] if place % 2 else piece for place, piece in enumerate(pieces)
        )
        for index in range(count)
    ]


def mms(call: Call) -> dict[str, Any]:
    try:
        smil = etree.fromstring(
            call.text("smil", True).encode(), etree.XMLParser(resolve_entities=False, no_network=True)
        )
    except etree.XMLSyntaxError:
        raise fault(22, "The SMIL is not valid XML") from None
    texts, files = [], []
    sources = {str(each.get("src")): etree.QName(each).localname for each in smil.iterfind(".//*[@src]")}
    if len(sources) > library.MOST_IN_MESSAGE:
        raise fault(22, "The SMIL names over 10 files")
    for url, tag in sources.items():
        content = outbound.download(url, MMS_BYTES)
        if tag == "text":
            texts.append(encodings.decode(content))
        else:
            files.append(library.add(call.customer, "mms", url.partition("?")[0], content, listed=False).id)
    return _send(call, type="mms", subject=call.text("subject"), text="\n".join(texts), files=files)[2]


def vms(call: Call) -> dict[str, Any]:
    call.refuse_any("skip_gsm", "skip_gms")
    upload, url = call.request.FILES.get("file"), call.text("file")
    content = upload.read(library.MOST_UPLOAD + 1) if upload else url and outbound.download(url, library.MOST_UPLOAD)
    files = [library.add(call.customer, "voice", "nagranie", content, listed=False).id] if content else []
    return _send(call, type="voice", text=call.text("tts"), files=files)[2]


def _send(call: Call, **content: Any) -> tuple[Send, list[Message], dict[str, Any]]:
    to, references = call.texts("to", ","), call.texts("idx", "|")
    if len(references) not in (0, 1, len(to)):
        raise fault(20, "Wrong number of idx values")
    if any(len(each) > 255 for each in references):
        raise fault(27, "idx is too long")
    if call.flag("check_idx") and references:
        sql.lock("idx", call.customer.id)
        if (
            Message.objects.of(call.customer)
            .filter(reference__in=references, created_at__gt=timezone.now() - timedelta(days=1))
            .exists()
        ):
            raise fault(53, "This idx was used in the last 24 hours")
    if call.flag("skip_foreign") and any(
        not re.fullmatch(r"(\+|00)?(48)?[0-9]{9}", each.replace(" ", "")) for each in to
    ):
        raise not_served("skip_foreign")
    if url := call.text("notify_url"):
        content["endpoint"] = endpoint_for_reports(call.customer, url, "smsapi")
    groups = [group_named(call.customer, name).id for name in call.texts("group")]
    request = SendRequest(
        to,
        groups=groups,
        send_at=call.time("date"),
        allow_duplicates=call.flag("allow_duplicates"),
        literal=content.pop("literal", True),
        **content,
    )
    send, messages = send_through(call.token, request, references, call.flag("test"))
    submitted = {each.replace(" ", "")[-9:]: each for each in to}
    items = [_item(each, submitted.get(each.phone[-9:])) for each in messages]
    if groups and not call.may(Permission.CONTACTS):  # A token that may only send must not learn the address book.
        items, messages = [each | {"number": "", "submitted_number": ""} for each in items], []
    return send, messages, {"count": len(items), "list": items} | invalid_numbers(() if groups else send.rejected)


def invalid_numbers(rejected: Iterable[Sequence[str]]) -> dict[str, Any]:
    found = [
        {"number": typed.lstrip("+"), "submitted_number": typed, "message": str(Rejection(code).label)}
        for typed, code in rejected
    ]
    return {"invalid_numbers": found} if found else {}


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


def _named(call: Call, ids: Iterable[str]) -> QuerySet[Message]:
    return Message.objects.of(call.customer).filter(
        id__in=[int(each) for each in ids if re.fullmatch("[0-9]{1,18}", each)]
    )


def cancel(call: Call) -> dict[str, Any]:
    if not (ids := control.cancel_scheduled(_named(call, call.texts("sch_del", ",")))):
        raise fault(301, "No such scheduled message")
    return {"count": len(ids), "list": [{"id": str(id)} for id in ids]}


def status(call: Call) -> dict[str, Any]:
    if not (
        items := [
            _item(each) for each in with_sends(_named(call, call.texts("status", "|")[:500])).prefetch_related("charge")
        ]
    ):
        raise fault(301, "No such message")
    return {"count": len(items), "list": items}
