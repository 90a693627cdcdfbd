"""SMSAPI: the `*.do` calls, whose errors are numbers with status 200, and the REST calls."""

import functools
import re
from collections.abc import Callable
from typing import Any

from django.http import HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.views.decorators.csrf import csrf_exempt

from accounts.roles import Permission
from messaging.gateways.answers import json_answer, text_answer
from messaging.gateways.calls import Call, Route, not_served
from messaging.gateways.smsapi import account, book, callbacks, sending
from panel.errors import Refusal

ROUTES = account.ROUTES | book.ROUTES | callbacks.ROUTES
_SENDING = {"sms.do": sending.sms, "mms.do": sending.mms, "vms.do": sending.vms}
_SENDER_CHANGES: dict[str, Callable[[Call, str], Any]] = {
    "add": account.add_sender,
    "delete": account.delete_sender,
    "default": account.make_default,
}
_CODES = {
    **dict.fromkeys(("text_blank", "text_too_long", "eco_characters", "voice_content"), 11),
    "no_recipients": 13,
    **dict.fromkeys(("sender_not_approved", "invalid_sender", "duplicate_sender"), 14),
    "flash_characters": 17,
    "too_many_recipients": 19,
    "mms_too_large": 21,
    **dict.fromkeys(("download_failed", "private_address"), 23),
    **dict.fromkeys(("file_type", "file_empty", "recording_too_long"), 24),
    "invalid_subject": 26,
    "unknown_group": 40,
    "send_at_too_far": 50,
    "reference_used": 53,
    "address_not_allowed": 105,
    "throttled": 203,
    "not_served": 1001,
}


@csrf_exempt
def gateway(request: HttpRequest, action: str) -> HttpResponseBase:
    """Serve one call in SMSAPI's style, and answer a refusal as SMSAPI would."""
    call = Call(request)
    path = action.removeprefix("api/").rstrip("/")
    is_legacy = path.endswith(".do")
    try:
        call.read()
        call.log_in()
        return _legacy_answer(call, call.serve(_legacy_route(call, path))) if is_legacy else _serve_rest(call, path)
    except Refusal as refusal:
        return _legacy_answer(call, _legacy_error(refusal)) if is_legacy else _rest_error(refusal)


def _legacy_route(call: Call, path: str) -> Route:
    """Choose the route of a `*.do` call, which depends on its parameters as well as its path."""
    if path in _SENDING:
        if call.values("sch_del"):
            return Route(sending.cancel, Permission.SEND)
        if call.values("status"):
            return Route(sending.status, Permission.READ, harmless=True)
        return Route(_SENDING[path], Permission.SEND, harmless=True, sends=True)
    if path == "user.do" and call.values("credits"):
        return Route(account.balance, Permission.BALANCE, harmless=True)
    if path == "sender.do":
        for name, change in _SENDER_CHANGES.items():
            if call.values(name):
                return Route(functools.partial(_counted, change, call.text(name)), Permission.SEND)
        return Route(
            lambda call: account.sender(call, call.text("status")) if call.values("status") else account.senders(call),
            Permission.SEND,
            harmless=True,
        )
    raise not_served(path)


def _counted(change: Callable[[Call, str], Any], name: str, call: Call) -> dict[str, int]:
    change(call, name)
    return {"count": 1}


def _legacy_error(refusal: Refusal) -> dict[str, Any]:
    code = (
        refusal.details.get("legacy")
        or _CODES.get(refusal.code)
        or {401: 101, 402: 103, 403: 110}.get(refusal.status, 54 if refusal.field == "date" else 8)
    )
    rejected = [(entry["to"], entry["code"]) for entry in refusal.details.get("rejected", ())]
    return {"error": code, "message": str(refusal)} | sending.invalid_numbers(rejected)


def _legacy_answer(call: Call, result: Any) -> HttpResponseBase:
    """Answer a `*.do` call in JSON if it asks for that, and otherwise in SMSAPI's plain text."""
    if "json" in call.values("format") or isinstance(result, list):
        return json_answer(result)
    if "error" in result:
        text = f"ERROR:{result['error']}"
    elif "list" in result:
        entries = (f"OK:{item['id']}:{item.get('points', 0)}" for item in result["list"])
        return text_answer(entries, ";", is_long=not isinstance(result["list"], list))
    else:
        text = f"Points: {result['points']}" if "points" in result else "OK"
    return HttpResponse(text, "text/plain; charset=utf-8")


def _serve_rest(call: Call, path: str) -> HttpResponse:
    for pattern, route in ROUTES.items():
        if "\0" not in path and (found := re.fullmatch(pattern, f"{call.request.method} {path}")):
            result = call.serve(route, *found.groups())
            if result is None or isinstance(result, HttpResponse):
                return result or HttpResponse(status=204)
            if call.request.method == "POST":
                return JsonResponse(result, status=201)
            return JsonResponse(result, status=202 if "/commands/" in path else 200)
    raise not_served(path)


def _rest_error(refusal: Refusal) -> JsonResponse:
    status = 400 if refusal.status == 422 else refusal.status
    tag = {400: "invalid_request_data", 401: "authorization_failed", 404: "not_found"}.get(status, refusal.code)
    return JsonResponse(
        {"error": tag, "message": str(refusal), "developer_description": refusal.code, "errors": None}, status=status
    )
