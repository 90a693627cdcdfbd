"""The balance, profile, sender names, templates and one-time codes."""

from datetime import timedelta
from typing import Any

from django.http import JsonResponse
from django.utils import timezone
from django.utils.crypto import constant_time_compare, get_random_string, salted_hmac

from accounts.models import Membership
from accounts.roles import Permission, Role
from billing.offers.directions import HOME_COUNTRY, Direction, LineType
from billing.packages.funds import Funds
from messaging.gateways import address_book
from messaging.gateways.calls import Call, Route, invalid
from messaging.gateways.models import OneTimeCode
from messaging.gateways.sending import order_through, remaining
from messaging.gateways.smsapi.sending import sender_of
from messaging.gateways.smsapi.wire import ID, collection, each, hex_id, one, stamp
from messaging.preferences.models import Preferences, preferences_of
from messaging.preferences.rules import read_phone
from messaging.senders.models import Sender
from messaging.senders.rules import approved_name, remove_sender, request_sender
from messaging.sends.admitting.content import SendRequest
from messaging.sends.models import TextTemplate
from messaging.sends.writing.accepting import place
from messaging.text import tidy

CODE_LIFE = timedelta(minutes=3)
CODE_TRIES = 5
_STATUSES: dict[str, str] = {Sender.Status.APPROVED: "ACTIVE", Sender.Status.REJECTED: "REJECTED"}


def balance(call: Call) -> dict[str, Any]:
    """Return the money that can be spent, and with `details` how many messages of each type the funds pay for."""
    counts = {
        "proCount": remaining(call.customer, "full"),
        "ecoCount": remaining(call.customer, "eco"),
        "mmsCount": remaining(call.customer, "mms"),
        "vmsGsmCount": remaining(call.customer, "voice"),
        "vmsLandCount": remaining(call.customer, "voice", Direction(HOME_COUNTRY, "", LineType.LANDLINE)),
    }
    return {"points": float(Funds.of(call.customer).spendable or 0), **(counts if call.flag("details") else {})}


def profile(call: Call) -> dict[str, Any]:
    """Return the customer's name, their owner's email address, their way of paying and their balance."""
    funds = Funds.of(call.customer)
    owner = Membership.objects.of(call.customer).filter(role=Role.OWNER).order_by("id").first()
    about = {
        "id": hex_id(call.customer),
        "name": call.customer.name,
        "email": owner.user.email if owner else "",
        "username": call.token.login,
        "phone_number": "",
    }
    return about | {
        "payment_type": "prepaid" if funds.prepaid else "postpaid",
        "user_type": "native",
        "points": float(funds.spendable or 0),
    }


def senders(call: Call) -> list[dict[str, Any]]:
    """List the customer's senders, with their statuses."""
    default = preferences_of(call.customer.id).default_sender
    return [
        {
            "sender": row.name,
            "status": _STATUSES.get(row.status, "PENDING"),
            "is_default": row.name == default,
            "default": row.name == default,
            "created_at": stamp(row.created_at),
        }
        for row in Sender.objects.of(call.customer).order_by("id")
    ]


def sender(call: Call, name: str) -> dict[str, Any]:
    """Return one sender by its name, in any case."""
    stored = Sender.objects.of(call.customer).get(name__iexact=name)
    return next(row for row in senders(call) if row["sender"] == stored.name)


def add_sender(call: Call, name: str = "") -> dict[str, Any]:
    """Ask for a new sender."""
    return sender(call, request_sender(call.customer, name or call.text("sender", True)).name)


def delete_sender(call: Call, name: str) -> None:
    """Delete a sender. If it was the default, there is then none."""
    remove_sender(call.request, Sender.objects.of(call.customer).get(name__iexact=name))
    Preferences.objects.of(call.customer).filter(default_sender__iexact=name).update(default_sender="")


def make_default(call: Call, name: str) -> None:
    """Make an approved sender the one for calls that name none."""
    Preferences.unscoped.update_or_create(
        {"default_sender": approved_name(call.customer, name)}, customer=call.customer
    )


def _template(template: TextTemplate) -> dict[str, Any]:
    return {"id": hex_id(template), "name": template.name, "template": template.text}


def save_template(call: Call, id: str = "") -> dict[str, Any]:
    """Add a text template, or change the one with this id."""
    text = tidy.without_marks(call.text("template")) if call.flag("normalize") else call.text("template")
    return _template(
        address_book.save_template(
            one(TextTemplate, call, id) if id else TextTemplate(customer=call.customer), call.text("name"), text
        )
    )


def delete_template(call: Call, id: str) -> None:
    """Delete a text template."""
    one(TextTemplate, call, id).delete()


def send_code(call: Call) -> JsonResponse:
    """Text a new one-time code to a phone. Its hash is stored in the send's transaction, and replaces any earlier."""
    phone = read_phone(call.customer, call.text("phone_number", True)).e164
    code = get_random_string(6, "0123456789")
    if "[%code%]" not in (content := call.text("content") or "Kod: [%code%]"):
        raise invalid("content")

    def store_code() -> None:
        OneTimeCode.unscoped.update_or_create(
            {"digest": _digest(code), "tries": 0, "expires_at": timezone.now() + CODE_LIFE},
            customer=call.customer,
            phone=phone,
        )

    request = SendRequest([phone], content.replace("[%code%]", code), sender=sender_of(call), literal=True)
    (message,) = place(order_through(call.token, request, alongside=store_code)).messages()
    return JsonResponse(
        {"id": str(message.id), "code": code, "phone_number": phone.lstrip("+"), "from": message.source}
    )


def verify_code(call: Call) -> JsonResponse | None:
    """Check a one-time code, and use it up if it is right.

    A wrong try is answered, not raised, so that it is counted.
    """
    phone = read_phone(call.customer, call.text("phone_number", True)).e164
    known = OneTimeCode.objects.of(call.customer).select_for_update().get(phone=phone, tries__lt=CODE_TRIES)
    if not constant_time_compare(known.digest, _digest(call.text("code", True))):
        known.tries += 1
        known.save()
        return JsonResponse({"error": "not_found", "message": "No such code"}, status=404)
    if known.expires_at < timezone.now():
        return JsonResponse({"error": "expired", "message": "The code has expired"}, status=408)
    known.delete()
    return None


def _digest(code: str) -> str:
    return salted_hmac("one-time-code", code, algorithm="sha256").hexdigest()


_SEND = Permission.SEND
ROUTES = {
    "GET ping": Route(lambda call: {"authorized": True, "unavailable": []}, _SEND, True),
    "GET profile": Route(profile, Permission.BALANCE, True),
    "GET sms/sendernames": Route(lambda call: collection(call, senders(call), list), _SEND, True),
    "POST sms/sendernames": Route(add_sender, _SEND),
    "GET sms/sendernames/([^/]+)": Route(sender, _SEND, True),
    "DELETE sms/sendernames/([^/]+)": Route(delete_sender, _SEND),
    "POST sms/sendernames/([^/]+)/commands/make_default": Route(make_default, _SEND),
    "GET sms/templates": Route(
        lambda call: collection(call, TextTemplate.objects.of(call.customer).order_by("id"), each(_template)),
        _SEND,
        True,
    ),
    "POST sms/templates": Route(save_template, _SEND),
    f"GET sms/templates/{ID}": Route(lambda call, id: _template(one(TextTemplate, call, id)), _SEND, True),
    f"PUT sms/templates/{ID}": Route(save_template, _SEND),
    f"DELETE sms/templates/{ID}": Route(delete_template, _SEND),
    "POST mfa/codes": Route(send_code, _SEND, harmless=True, sends=True),
    "POST mfa/codes/verifications": Route(verify_code, _SEND),
}
