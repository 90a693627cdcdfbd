"""What every request goes through: the health check, the language, and the content policy."""

import functools
from collections.abc import Callable
from typing import Any

from django.conf import settings
from django.core.handlers.exception import convert_exception_to_response
from django.http import HttpRequest, HttpResponse
from django.urls import resolve
from django.utils import translation

from panel.health import health
from panel.reading import TooManyValues
from panel.tables import files
from panel.views import refusal_response
from panel.web import callers, front

Handler = Callable[[HttpRequest], HttpResponse]

MAX_ESCAPES_IN_FORM = 800_000  # 100,000 pasted numbers such as +48 (22) 123 45 67 have 500,000.
STRICT_POLICY = (
    "default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'none'; "
    "form-action 'self'; frame-ancestors 'none'"
)
# The admin's theme evaluates expressions in attributes and styles elements inline. Inline scripts stay barred.
ADMIN_POLICY = f"{STRICT_POLICY}; script-src 'self' 'unsafe-eval'; style-src 'self' 'unsafe-inline'"


def health_check(get_response: Handler) -> Handler:
    """Answers before the host and HTTPS checks, which a load balancer's probe would fail."""
    return lambda request: health() if request.path == "/healthz" else get_response(request)


def upload_limit(get_response: Handler) -> Handler:
    """Answers a request whose body the web server refused, or whose declared length is over the limit."""

    def middleware(request: HttpRequest) -> HttpResponse:
        declared = request.META.get("CONTENT_LENGTH") or ""
        if declared.isdecimal() and int(declared[:18]) > front.MAX_BODY_BYTES:
            return refusal_response(request, files.too_large())
        if refusal := request.META.get(front.REFUSAL):
            return refusal_response(request, refusal)
        if _has_too_many_escapes(request):
            return refusal_response(request, TooManyValues())
        return get_response(request)

    return middleware


def _has_too_many_escapes(request: HttpRequest) -> bool:
    """Django takes about 70 bytes for each %XX of a page's form. The gateways read their forms themselves."""
    is_form = request.content_type == "application/x-www-form-urlencoded"
    return is_form and not request.path.startswith("/compat/") and request.body.count(b"%") > MAX_ESCAPES_IN_FORM


def name_customer(get_response: Handler) -> Handler:
    """Tells the web server whom a request was for, so that it shares its threads by customer."""

    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        token = getattr(request, "auth", None)
        customer = getattr(request, "customer", None)
        if customer_id := getattr(token, "customer_id", None) or getattr(customer, "id", None):
            request.META[callers.CUSTOMER] = customer_id
        return response

    return middleware


def language(get_response: Handler) -> Handler:
    """Pages are Polish unless the reader chose otherwise. The API is English unless asked for Polish."""

    def middleware(request: HttpRequest) -> HttpResponse:
        if request.path.startswith(("/api/", "/compat/")):
            code = "pl" if request.headers.get("Accept-Language", "").startswith("pl") else "en"
        else:
            code = request.COOKIES.get(settings.LANGUAGE_COOKIE_NAME, "")
        with translation.override(code if code in dict(settings.LANGUAGES) else settings.LANGUAGE_CODE):
            request.LANGUAGE_CODE = translation.get_language()
            return get_response(request)

    return middleware


def content_policy(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        policy = ADMIN_POLICY if request.path.startswith("/admin/") else STRICT_POLICY
        response.headers.setdefault("Content-Security-Policy", policy)
        return response

    return middleware


def api_shortcut(get_response: Handler) -> Handler:
    """The middleware after this one is for sessions and forms, which a request with a token has no use for."""

    find_route = functools.lru_cache(maxsize=64)(resolve)

    def call_view(request: HttpRequest) -> HttpResponse:
        match = request.resolver_match = find_route(request.path_info)
        response = match.func(request, *match.args, **match.kwargs)
        return response.render() if hasattr(response, "render") else response

    direct: Any = convert_exception_to_response(call_view)

    def middleware(request: HttpRequest) -> HttpResponse:
        has_token = "HTTP_AUTHORIZATION" in request.META and request.path.startswith("/api/")
        return direct(request) if has_token else get_response(request)

    return middleware
