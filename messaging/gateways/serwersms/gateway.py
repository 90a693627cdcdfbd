"""SerwerSMS API v2. Errors come with status 200 too, because some of its clients read a body only then."""

from django.http import HttpRequest, HttpResponseBase
from django.views.decorators.csrf import csrf_exempt

from messaging.gateways.answers import json_answer
from messaging.gateways.calls import Call, not_served
from messaging.gateways.serwersms import account, book, messages
from panel.errors import Refusal

ROUTES = messages.ROUTES | book.ROUTES | account.ROUTES
_TYPES = {
    1000: "InvalidAction",
    1001: "InvalidUser",
    1003: "InvalidIP",
    1004: "InvalidID",
    1005: "InvalidRole",
    1006: "InvalidData",
    1007: "InvalidRole",
    2000: "ValidationRequiredError",
    2001: "ValidationPhoneError",
}
_CODES = {
    "not_served": 1000,
    "address_not_allowed": 1003,
    **dict.fromkeys(("not_found", "unknown_group", "unknown_file"), 1004),
    **dict.fromkeys(("scope_missing", "test_token"), 1005),
    "contract_not_active": 1007,
    **dict.fromkeys(("missing_parameter", "text_blank"), 2000),
    **dict.fromkeys(("no_recipients", "invalid_number", "short_number", "premium_number"), 2001),
}


@csrf_exempt
def gateway(request: HttpRequest, action: str) -> HttpResponseBase:
    """Serve one call in SerwerSMS's style, and answer a refusal as SerwerSMS would."""
    call = Call(request)
    name = action.removesuffix(".json")
    try:
        call.read()
        call.log_in()
        if name not in ROUTES:
            raise not_served(name)
        result = call.serve(ROUTES[name])
    except Refusal as refusal:
        code = _code_of(refusal, call, name)
        result = {"error": {"code": code, "type": _TYPES.get(code, "SendError"), "message": str(refusal)}}
    return result if isinstance(result, HttpResponseBase) else json_answer(result)


def _code_of(refusal: Refusal, call: Call, name: str) -> int:
    if refusal.code == "sender_not_approved":
        return 3003
    if refusal.status == 401:
        return 1001
    if refusal.status == 402:  # A lack of funds has a code for each type of message.
        if name.endswith("mms"):
            return 3004
        return 3002 if call.values("sender") else 3000
    return _CODES.get(refusal.code, 1006)
