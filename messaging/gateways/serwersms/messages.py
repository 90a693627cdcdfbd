"""SerwerSMS's calls that send, cancel and look up messages, and its style of delivery reports."""

import base64
import functools
import itertools
import re
import string
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any
from urllib.parse import quote_plus

from django.db.models import Max, Q, QuerySet
from django.http import Http404

from accounts.roles import Permission
from accounts.webhooks import styles
from accounts.webhooks.models import Delivery
from messaging.contacts.models import Contact
from messaging.files import library
from messaging.files.models import MediaFile
from messaging.gateways.answers import listed
from messaging.gateways.calls import Call, Route, as_text, invalid
from messaging.gateways.sending import order_through
from messaging.gateways.serwersms.book import contact_fields
from messaging.gateways.serwersms.wire import between, ordered, paged, stamp
from messaging.inbox.models import Conversation, InboundMessage
from messaging.optouts.models import OptOut
from messaging.preferences.rules import read_phone
from messaging.reports.figures import status_counts
from messaging.sends.admitting.content import SendRequest
from messaging.sends.admitting.orders import ReportAddress
from messaging.sends.admitting.quotes import MAX_RECIPIENTS, too_many_recipients
from messaging.sends.models import Message, Send
from messaging.sends.reading.history import with_sends, with_times
from messaging.sends.steering import control
from messaging.sends.writing.accepting import place
from messaging.sends.writing.written import Written
from messaging.text.outcomes import MessageStatus, Reason
from messaging.text.parts import Encoding
from messaging.text.phones import Rejection

_STATUSES = {
    "scheduled": "saved",
    "queued": "in_progress",
    "expired": "undelivered",
    "failed": "unsent",
    "cancelled": "unsent",
    "unknown": "sent",
}
_REASONS = {
    Reason.PHONE_UNREACHABLE.value: "message_expired",
    Reason.QUEUED_TOO_LONG.value: "message_expired",
    Reason.UNDELIVERABLE.value: "unsupported_number",
    Reason.NETWORK_REJECTED.value: "message_rejected",
    Reason.NUMBER_REFUSED.value: "wrong_number",
    Reason.SENDER_REFUSED.value: "wrong_sender_name",
    Reason.OPTED_OUT.value: "number_is_blacklisted",
    Reason.BLOCKED.value: "lock_send",
    Reason.CARRIER_REFUSED.value: "operator_error",
}
_NO_WHITESPACE = str.maketrans("", "", string.whitespace)
_MNC = {"plus": 1, "t-mobile": 2, "orange": 3, "play": 6}


def send_sms(call: Call) -> dict[str, Any]:
    """Send one text to numbers, contacts or groups."""
    return _send(call, text=call.text("text", required=True), **_sms_options(call))


def send_personalized(call: Call) -> dict[str, Any]:
    """Send each number its own text, or one text with contacts' names filled in."""
    options = {"type": "voice"} if call.flag("voice") else _sms_options(call)
    if not call.values("messages"):
        text = call.text("text", required=True)
        for theirs, ours in (("#IMIE#", "{{first_name}}"), ("#NAZWISKO#", "{{last_name}}")):
            text = text.replace(theirs, ours)
        return _send(call, text=text, literal=False, **options)
    pairs: list[tuple[str, str]] = []
    for entry in call.values("messages"):
        if isinstance(entry, dict):
            pairs.append((as_text(entry.get("phone"), "messages"), as_text(entry.get("text"), "messages")))
        else:
            records = as_text(entry, "messages")
            if len(pairs) + records.count("]|[") > MAX_RECIPIENTS:
                raise too_many_recipients()
            pairs += [record.partition(":")[::2] for record in records.split("]|[") if record]
    return _send(
        call,
        to=[phone for phone, _text in pairs],
        texts=[text for _phone, text in pairs],
        allow_duplicates=True,
        **options,
    )


def send_voice(call: Call) -> dict[str, Any]:
    """Send a voice message, from a text to speak or a stored recording."""
    return _send(call, type="voice", text=call.text("text"), files=call.numbers("file_id"))


def send_mms(call: Call) -> dict[str, Any]:
    """Send an MMS, with stored files or files given in Base64."""
    inline = [library.prepare(call.customer, "mms", "", decoded(encoded)) for encoded in call.texts("file")[:11]]
    return _send(
        call,
        type="mms",
        subject=call.text("title", required=True),
        text=call.text("text"),
        files=call.numbers("file_id"),
        uploads=inline,
    )


def decoded(given: str) -> bytes:
    """Decode a file given in Base64, or raise Refusal."""
    try:
        return base64.b64decode(given.translate(_NO_WHITESPACE), validate=True)
    except ValueError:
        raise invalid("file") from None


def _sms_options(call: Call) -> dict[str, Any]:
    call.refuse_any("vcard")
    sender = "" if call.text("sender").lower() == "2waysms" else call.text("sender")
    return {
        "sender": sender,
        "flash": call.flag("flash"),
        "express": call.flag("speed"),
        "wap_url": call.text("wap_push"),
        "drop_marks": not call.flag("utf"),
    }


def _send(call: Call, uploads: Sequence[MediaFile] = (), **content: Any) -> dict[str, Any]:
    """Place an order with this content and the options that all sending calls share, and build the answer."""
    chosen = Contact.objects.of(call.customer).filter(id__in=call.numbers("contact_id")).values_list("phone", flat=True)
    content = {"to": [*call.texts("phone", ","), *chosen], "literal": True, **content}
    references = call.texts("unique_id", ",") or call.texts("uniqe_id", ",")
    if references and (
        len(references) != len(content["to"])
        or not all(re.fullmatch("[A-Za-z0-9]{3,50}", reference) for reference in references)
    ):
        raise invalid("unique_id")
    request = SendRequest(groups=call.numbers("group_id"), send_at=call.time("date"), **content)
    url = call.text("dlr_url")
    wants_details = call.flag("details") and (call.may(Permission.CONTACTS) or not (request.groups or chosen))
    report_to = ReportAddress(url, "serwersms") if url else None
    written = place(
        order_through(call.token, request, references, is_test=call.flag("test"), uploads=uploads, report_to=report_to)
    )
    send = written.send
    result: dict[str, Any] = {"success": True, "queued": send.accepted, "unsent": sum(send.left_out.values())}
    if wants_details:
        result["items"] = listed(_details(written), send.accepted + len(send.rejected))
    return result


def _details(written: Written) -> Iterator[dict[str, Any]]:
    queued_at = stamp(written.send.created_at)
    labels = {why.value: str(why.label) for why in Rejection}  # Now, while the request's language is in force.
    queued = (
        {
            "id": str(message.id),
            "phone": message.phone,
            "status": "queued",
            "queued": queued_at,
            "parts": message.parts,
            "text": message.text,
        }
        for message in written.messages()
    )
    unsent = (
        {"id": "", "phone": typed, "status": "unsent", "error_code": 2001, "error_message": labels[code]}
        for typed, code in written.send.rejected
    )
    return itertools.chain(queued, unsent)


def _named_messages(call: Call) -> QuerySet[Message]:
    """Return the messages that the call names by `id` or `unique_id`, or all of the customer's if it names none."""
    ids = call.numbers("id")
    references = call.texts("unique_id", ",")
    return Message.objects.of(call.customer).filter(
        (Q(id__in=ids) | Q(reference__in=references)) if ids or references else Q()
    )


def _shown(call: Call, messages: list[Message]) -> list[dict[str, Any]]:
    contacts = _contacts(call, [message.phone for message in messages])
    return [
        {
            "id": str(message.id),
            "unique_id": message.reference or "",
            "phone": message.phone,
            "status": _STATUSES.get(message.status, message.status),
            "queued": stamp(message.created_at),
            "sent": stamp(message.sent_at),
            "delivered": stamp(message.finished_at if message.status == MessageStatus.DELIVERED else None),
            "sender": message.send.sender,
            "type": message.send.type,
            "text": message.text,
            "reason": _REASONS.get(message.reason, message.reason and "other_error"),
            "flash": message.send.flash,
            "utf": message.send.encoding == Encoding.UCS2,
            "parts": message.parts,
            "cost": float(message.cost),
            "method": "api" if message.send.token_id else "panel",
            "mnc": _MNC.get(message.network, 0),
            "country": message.country,
            "network": message.network,
            "attachments": [{"id": file_id} for file_id in message.send.files],
            **contacts.get(message.phone, {}),
        }
        for message in messages
    ]


def _contacts(call: Call, numbers: list[str]) -> dict[str, dict[str, Any]]:
    found = (
        Contact.objects.of(call.customer).filter(phone__in=numbers)
        if call.flag("show_contact") and call.may(Permission.CONTACTS)
        else ()
    )
    return {contact.phone: {"contact": contact_fields(contact)} for contact in found}


def view(call: Call) -> dict[str, Any]:
    """Return one message, by its id or by the client's own."""
    call.text("id", required=not call.values("unique_id"))
    return _shown(call, [_named_messages(call).latest("id")])[0]


def reports(call: Call) -> dict[str, Any]:
    """List the customer's messages that match the call's filters, with their statuses."""
    found = between(call, _named_messages(call), "created_at")
    if since := call.time("date_from"):  # A message's time is never before its creation, and only that has an index.
        found = with_times(found).filter(time__gte=since)
    if status := call.text("status"):
        theirs = ("saved", "in_progress", "sent") if status == "pending" else (status,)
        found = found.filter(status__in=[ours for ours in MessageStatus.values if _STATUSES.get(ours, ours) in theirs])
    filters = {"send__type": call.text("type"), "send": call.number("stat_id", 0), "phone__in": _phones(call)}
    found = found.filter(**{name: value for name, value in filters.items() if value})
    return paged(call, with_sends(ordered(call, found)).prefetch_related("charge"), functools.partial(_shown, call))


def _phones(call: Call) -> list[str]:
    return [read_phone(call.customer, typed).e164 for typed in call.texts("phone", ",")]


def delete(call: Call) -> dict[str, Any]:
    """Cancel scheduled messages, by their ids or by the client's own."""
    call.text("id", required=not call.values("unique_id"))
    if not (cancelled := control.cancel_scheduled(_named_messages(call))):
        raise Http404
    return {
        "success": True,
        "correct": len(cancelled),
        "failed": max(0, len(call.values("id") + call.values("unique_id")) - len(cancelled)),
    }


def received(call: Call) -> dict[str, Any]:
    """List inbound messages of one kind. With `read`, their conversations are marked as read."""
    is_sms = Q(subject="", files=[])
    kinds = {
        "eco": is_sms & Q(rental=None),
        "nd": is_sms & Q(rental__keyword__gt=""),
        "ndi": is_sms & Q(rental__keyword=""),
        "mms": ~is_sms,
    }
    if (kind := call.text("type", required=True)) not in kinds:
        raise invalid("type")
    found = between(
        call,
        InboundMessage.objects.filter(kinds[kind], customer=call.customer, destination__endswith=call.text("ndi")),
        "received_at",
    )

    def show(page: list[InboundMessage]) -> list[dict[str, Any]]:
        sources = [message.source for message in page]
        barred = set(OptOut.objects.of(call.customer).filter(phone__in=sources).values_list("phone", flat=True))
        contacts = _contacts(call, sources)
        if call.flag("read"):
            Conversation.objects.of(call.customer).filter(last__in=page).update(unread=0)
        return [
            {
                "id": message.id,
                "type": kind,
                "phone": message.source,
                **dict.fromkeys(("recived", "received"), stamp(message.received_at)),
                "message_id": str(message.reply_to or ""),
                "blacklist": message.source in barred,
                "text": message.text,
                "to_number": message.destination,
                "title": message.subject,
                "attachments": [
                    {
                        "id": file.id,
                        "name": file.name,
                        "content_type": file.content_type,
                        "data": base64.b64encode(file.content).decode(),
                    }
                    for file in MediaFile.unscoped.filter(id__in=message.files)
                ],
                **contacts.get(message.source, {}),
            }
            for message in page
        ]

    return paged(call, ordered(call, found.filter(source__in=_phones(call)) if call.values("phone") else found), show)


def stats(call: Call) -> dict[str, Any]:
    """Return the counts of the customer's latest 100 sends that match the call's filters."""
    sends = between(
        call, Send.objects.of(call.customer).filter(type__startswith=call.text("type")), "created_at", "begin", "end"
    )
    items = []
    for send in sends.defer(*Send.BULKY).order_by("-id")[:100]:
        counts = Counter(status_counts(send))
        figures = {
            "delivered": counts["delivered"],
            "undelivered": counts["undelivered"] + counts["expired"],
            "unsent": counts["failed"] + counts["cancelled"],
        }
        times = {
            "begin": stamp(send.started_at or send.send_at),
            "end": stamp(send.messages.aggregate(last=Max("sent_at"))["last"]),
        }
        items.append(
            {
                "id": send.id,
                "name": str(send),
                "pending": send.accepted - sum(figures.values()),
                "text": send.text,
                "type": send.type,
            }
            | figures
            | times
        )
    return {"items": items}


def _push(delivery: Delivery) -> styles.Call:
    """Build the request that reports a status, by filling in the marks in the customer's address."""
    event = delivery.events[0]
    url = delivery.endpoint.url
    status = event["data"]["status"]
    reason = event["data"]["reason"]
    values = {
        "SMSID": event["data"]["id"],
        "STAN": _STATUSES.get(status, status),
        "DATA": stamp(datetime.fromisoformat(event["timestamp"])),
        "PRZYCZYNA": _REASONS.get(reason, ""),
    }
    for name, value in values.items():
        url = url.replace(f"#{name}#", quote_plus(str(value)))
    return styles.Call("GET", url, {})


styles.STYLES["serwersms"] = styles.Style(1, _push)

ROUTES = {
    **{
        f"messages/{serve.__name__}": Route(serve, Permission.SEND, harmless=True, sends=True)
        for serve in (send_sms, send_personalized, send_voice, send_mms)
    },
    "messages/view": Route(view, Permission.READ, harmless=True),
    "messages/reports": Route(reports, Permission.READ, harmless=True),
    "messages/received": Route(received, Permission.READ, harmless=True),
    "messages/recived": Route(received, Permission.READ, harmless=True),
    "messages/delete": Route(delete, Permission.SEND),
    "stats/index": Route(stats, Permission.READ, harmless=True),
}
