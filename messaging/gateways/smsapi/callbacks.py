"""Reports and inbound messages in the form in which SMSAPI's callbacks are said to come."""

from collections.abc import Callable
from datetime import datetime
from typing import Any
from urllib.parse import urlencode

from django.db.models import QuerySet

from accounts.roles import Permission
from accounts.webhooks import styles
from accounts.webhooks.events import add_endpoint
from accounts.webhooks.models import Delivery, Endpoint, Topic
from messaging.gateways.calls import Call, Route, not_served
from messaging.gateways.smsapi.sending import STATUSES
from messaging.gateways.smsapi.wire import ID, collection, each, hex_id, one
from panel import outbound

_TYPES = {"sms_dlr": Topic.STATUS, "sms_mo": Topic.RECEIVED}


def _fields(event: dict[str, Any]) -> dict[str, Any]:
    data = event["data"]
    at = int(datetime.fromisoformat(event["timestamp"]).timestamp())
    if event["type"] == Topic.RECEIVED:
        return {
            "sms_from": data["from"].lstrip("+"),
            "sms_to": data["to"].lstrip("+"),
            "sms_text": data["text"],
            "sms_date": at,
            "MsgId": data["reply_to"] or "",
        }
    number, name = STATUSES[data["status"]]
    return {
        "MsgId": data["id"],
        "status": number,
        "status_name": name,
        "idx": data["reference"] or "",
        "to": data["to"].lstrip("+"),
        "donedate": at,
    }


def _call(delivery: Delivery) -> styles.Call:
    """Build the request that brings some events to a callback.

    Receivers read either the query or the form, so a report has both.
    """
    rows = list(map(_fields, delivery.events))
    url = delivery.endpoint.url
    form = urlencode({name: ",".join(str(row[name]) for row in rows) for name in rows[0]})
    if "status" in rows[0]:
        url += ("&" if "?" in url else "?") + form
    return styles.Call("POST", url, {"Content-Type": "application/x-www-form-urlencoded"}, form.encode())


styles.STYLES["smsapi"] = styles.Style(5, _call, lambda body: body.strip().startswith(b"OK"))


def _own(call: Call) -> QuerySet[Endpoint]:
    return Endpoint.objects.of(call.customer).filter(style="smsapi").exclude(topics=[]).order_by("id")


def _shown(endpoint: Endpoint) -> dict[str, Any]:
    kind = next(name for name, topic in _TYPES.items() if topic in endpoint.topics)
    return {
        "id": hex_id(endpoint),
        "url": endpoint.url,
        "type": kind,
        "api_version": 1,
        "receiver": None,
        "active": endpoint.is_active,
        "invalid": False,
    }


def create(call: Call) -> dict[str, Any]:
    """Add a callback for delivery reports or for inbound messages."""
    if (kind := call.text("type", True)) not in _TYPES:
        raise not_served(kind)
    endpoint = add_endpoint(call.customer, call.text("url", True), [_TYPES[kind]], "smsapi")
    if kind == "sms_mo":  # A text may have commas, so these cannot be joined.
        Endpoint.unscoped.filter(id=endpoint.id).update(batch_size=1)
    return _shown(endpoint)


def update(call: Call, id: str, command: str = "") -> dict[str, Any]:
    """Show a callback, after changing its address or switching it on or off if the call asks for that."""
    endpoint = _own(call).get(id=one(Endpoint, call, id).id)
    if command:
        endpoint.is_active = command == "activate"
    elif call.request.method == "PUT":
        endpoint.url = outbound.check_url(call.text("url", True))
    endpoint.save(update_fields=["is_active", "url"])
    return _shown(endpoint)


def delete(call: Call, id: str) -> None:
    """Delete a callback."""
    _own(call).get(id=one(Endpoint, call, id).id).delete()


_SERVED: dict[str, Callable[..., Any]] = {
    "GET callbacks": lambda call: collection(call, _own(call), each(_shown)),
    "POST callbacks": create,
    **dict.fromkeys(
        (f"GET callbacks/{ID}", f"PUT callbacks/{ID}", f"PUT callbacks/{ID}/commands/((?:de)?activate)"), update
    ),
    f"DELETE callbacks/{ID}": delete,
}
ROUTES = {name: Route(serve, Permission.MANAGE) for name, serve in _SERVED.items()}
