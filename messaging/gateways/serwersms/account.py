"""Limits, senders, templates, files and payments."""

from typing import Any

from django.conf import settings
from django.db.models import F, QuerySet
from django.urls import reverse

from accounts.roles import Permission
from billing.contracts.rules import existing_contract
from billing.invoices import pdf
from billing.invoices.ksef.delivery import for_buyer
from billing.invoices.models import Document
from messaging.files import library
from messaging.files.models import MediaFile
from messaging.gateways import address_book
from messaging.gateways.calls import Call, Route, invalid
from messaging.gateways.sending import remaining
from messaging.gateways.serwersms.messages import decoded
from messaging.gateways.serwersms.wire import done, one, ordered, stamp
from messaging.senders.models import Sender
from messaging.senders.rules import request_sender
from messaging.sends.models import TextTemplate
from messaging.text import phones
from panel import outbound

_SENDER_STATUSES: dict[str, str] = {Sender.Status.APPROVED: "authorized", Sender.Status.REJECTED: "rejected"}


def limits(call: Call) -> dict[str, Any]:
    """Return, for each type of message, the longest text and how many messages the funds pay for."""
    terms = existing_contract(call.customer).terms()
    characters = str(153 * terms.max_parts if terms.max_parts > 1 else 160)
    left = {kind: remaining(call.customer, kind) for kind in ("eco", "full", "voice", "mms")}
    items = [
        {
            "type": kind,
            "chars_limit": "160" if kind == "voice" else characters,
            "value": "no_limit" if count is None else str(count),
        }
        for kind, count in left.items()
    ]
    return {"items": items} | (
        {"account": {"type": "prepaid" if terms.prepaid else "postpaid"}} if call.flag("show_type") else {}
    )


def add_sender(call: Call) -> dict[str, Any]:
    """Ask for a new sender."""
    request_sender(call.customer, call.text("name", required=True))
    return done()


def list_senders(call: Call) -> dict[str, Any]:
    """List the customer's senders. We have no predefined ones."""
    found = () if call.flag("predefined") else ordered(call, Sender.objects.of(call.customer), {"name": F("name")})
    return {
        "items": [
            {
                "name": sender.name,
                "agreement": _agreement_of(sender),
                "status": _SENDER_STATUSES.get(sender.status, "pending_authorization"),
            }
            for sender in found
        ]
    }


def _agreement_of(sender: Sender) -> str:
    """Say in SerwerSMS's words whether staff want proof of the right to a sender, or have it."""
    if sender.status == Sender.Status.PROOF_NEEDED:
        return "required"
    return "delivered" if sender.proof_id else "not_required"


def _save_template(call: Call, template: TextTemplate) -> dict[str, Any]:
    return done(address_book.save_template(template, call.text("name", True), call.text("text", True)))


def list_templates(call: Call) -> dict[str, Any]:
    """List the customer's text templates."""
    return {
        "items": list(
            ordered(call, TextTemplate.objects.of(call.customer), {"name": F("name")}).values("id", "name", "text")
        )
    }


def delete_template(call: Call) -> dict[str, Any]:
    """Delete a text template."""
    one(TextTemplate, call).delete()
    return done()


def _files(call: Call) -> QuerySet[MediaFile]:
    if call.text("type", required=True) not in MediaFile.Kind.values:
        raise invalid("type")
    return library.files_of(call.customer).filter(kind=call.text("type"), is_listed=True).order_by("id")


def _file(file: MediaFile) -> dict[str, Any]:
    return {"id": str(file.id), "name": file.name, "size": file.size, "type": file.kind, "date": stamp(file.created_at)}


def add_file(call: Call) -> dict[str, Any]:
    """Store a file for MMS or voice messages, from an upload, an address or Base64."""
    _files(call)
    if upload := call.request.FILES.get("file"):
        name = upload.name or ""
        content = upload.read(library.MAX_UPLOAD + 1)
    elif url := call.text("url"):
        name = url.partition("?")[0]
        content = outbound.download(url, library.MAX_UPLOAD)
    else:
        name = ""
        content = decoded(call.text("file", required=True))
    return done() | {"id": str(library.add(call.customer, call.text("type"), name, content).id)}


def delete_file(call: Call) -> dict[str, Any]:
    """Take a file out of the customer's library."""
    library.remove(_files(call).get(id=call.number("id")))
    return done()


def _payment(document: Document) -> dict[str, Any]:
    unpaid = document.receivable.unpaid
    return {
        "id": document.id,
        "number": document.number,
        "state": "not_paid" if unpaid else "paid",
        "paid": float(document.gross - unpaid),
        "total": float(document.gross),
        "payment_to": str(document.due),
        "url": settings.CONFIG.url + reverse("invoice", args=[document.id]),
    }


def list_payments(call: Call) -> dict[str, Any]:
    """List the customer's latest 500 documents to pay, and what has been paid of each."""
    found = Document.objects.of(call.customer).filter(receivable__is_cancelled=False).select_related("receivable")
    return {"items": [_payment(document) for document in found.order_by("-id")[:500]]}


def test_phone(call: Call) -> dict[str, Any]:
    """Say whether a phone number is one that we could write to."""
    try:
        return {"correct": bool(phones.parse(call.text("phone", required=True)))}
    except phones.BadNumber:
        return {"correct": False}


ROUTES = {
    "account/limits": Route(limits, Permission.BALANCE, True),
    "senders/add": Route(add_sender, Permission.SEND),
    "senders/index": Route(list_senders, Permission.SEND, True),
    "templates/add": Route(lambda call: _save_template(call, TextTemplate(customer=call.customer)), Permission.SEND),
    "templates/edit": Route(lambda call: _save_template(call, one(TextTemplate, call)), Permission.SEND),
    "templates/index": Route(list_templates, Permission.SEND, True),
    "templates/delete": Route(delete_template, Permission.SEND),
    "files/add": Route(add_file, Permission.SEND),
    "files/index": Route(lambda call: {"items": list(map(_file, _files(call)))}, Permission.SEND, True),
    "files/view": Route(lambda call: _file(_files(call).get(id=call.number("id"))), Permission.SEND, True),
    "files/delete": Route(delete_file, Permission.SEND),
    "payments/index": Route(list_payments, Permission.BILLING, True),
    "payments/view": Route(lambda call: _payment(one(Document, call)), Permission.BILLING, True),
    "payments/invoice": Route(lambda call: pdf.download(for_buyer(one(Document, call))), Permission.BILLING, True),
    "phones/test": Route(test_phone, Permission.SEND, True),
}
