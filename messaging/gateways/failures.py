"""Refusals that arise outside a gateway's view, such as a full disk, in the form that its clients read.

Unlike the gateways' own errors they keep their HTTP status, so that clients and proxies know to try again.
"""

import contextlib

from django.http import HttpRequest, HttpResponse, JsonResponse

from messaging.carriers.mm7 import soap
from messaging.gateways.calls import Call
from panel.errors import Refusal

SMSAPI_SYSTEM_ERROR = 201
MM7_UNAVAILABLE = 4006
MM7_CLIENT_ERROR = 2000


def refusal_response(request: HttpRequest, refusal: Refusal) -> HttpResponse:
    """Build the error response in the style of the gateway that the request's path belongs to."""
    message = str(refusal)
    status = refusal.status
    if request.path.startswith("/compat/mm7"):
        code = MM7_UNAVAILABLE if status in (429, 503) else MM7_CLIENT_ERROR
        return HttpResponse(soap.fault("", code, message), "text/xml", status)
    if request.path.startswith("/compat/serwersms"):
        return JsonResponse({"error": {"code": status, "type": "SendError", "message": message}}, status=status)
    if not request.path.rstrip("/").endswith(".do"):
        return JsonResponse({"error": refusal.code, "message": message, "errors": None}, status=status)
    if _asks_for_json(request):
        return JsonResponse({"error": SMSAPI_SYSTEM_ERROR, "message": message}, status=status)
    return HttpResponse(f"ERROR:{SMSAPI_SYSTEM_ERROR}", "text/plain; charset=utf-8", status)


def _asks_for_json(request: HttpRequest) -> bool:
    call = Call(request)
    with contextlib.suppress(Exception):  # The body may be the very thing that could not be read or stored.
        call.read()
    return "json" in [*call.values("format"), request.GET.get("format")]
