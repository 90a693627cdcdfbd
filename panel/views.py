"""Pages that belong to no subject: errors and the API's documentation."""

import sys
from http import HTTPStatus

from django.conf import settings
from django.core.exceptions import DisallowedHost, RequestDataTooBig
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.template.loader import render_to_string
from django.templatetags.static import static
from django.utils.module_loading import import_string
from django.utils.translation import gettext as _

from panel import outages
from panel.api.problems import problem
from panel.errors import Refusal


def api_docs(request: HttpRequest) -> HttpResponse:
    return render(request, "api_docs.html")


def favicon(request: HttpRequest) -> HttpResponse:
    return redirect(static("img/logo.svg"))


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    if isinstance(exception, DisallowedHost):
        advice = _("The panel is not set up for this address. The operator can set it in PANEL_URL.")
    elif isinstance(exception, RequestDataTooBig):
        advice = _("The form holds more than 10 MB of text. Split it into smaller pieces.")
    else:
        advice = _("Go back, reload the page and try again.")
    return error_response(request, 400, _("We cannot read this request"), advice)


def forbidden(request: HttpRequest, exception: Exception) -> HttpResponse:
    advice = _("Your role does not include this page. The account's owner can change your role.")
    return error_response(request, 403, _("You do not have access"), advice)


def stale_form(request: HttpRequest, reason: str = "") -> HttpResponse:
    advice = _(
        "Nothing was done. You may have logged in again or switched company in another tab, or your "
        "browser blocks cookies. Go back, reload the page and try again."
    )
    return error_response(request, 403, _("This form is out of date"), advice)


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    advice = _("Check the address. If you work for several companies, check which one is selected.")
    if request.path.startswith("/api/"):
        advice = _("No such route. Routes have no trailing slash and are listed at /api/v1/docs.")
    elif request.method == "POST" and request.resolver_match:
        advice = _("It may have been deleted in another tab or by a colleague. Go back and reload the page.")
        return error_response(request, 404, _("This is no longer here"), advice)
    return error_response(request, 404, _("There is no such page"), advice)


def server_error(request: HttpRequest) -> HttpResponse:
    if outage := outages.refusal_for(sys.exception()):
        return refusal_response(request, outage)
    advice = _("The fault is on our side. Try again in a moment.")
    return error_response(request, 500, _("Something went wrong"), advice)


def refusal_response(request: HttpRequest, refusal: Refusal) -> HttpResponse:
    """The answer to a refusal that no view has handled."""
    title = _("This file is too large") if refusal.status == 413 else _("We cannot do this now")
    if request.path.startswith("/compat/"):
        response = import_string(settings.GATEWAY_FAILURE_VIEW)(request, refusal)
    else:
        response = error_response(request, refusal.status, title, str(refusal), refusal.code)
    if refusal.status in (429, 503):
        response["Retry-After"] = outages.RETRY_SECONDS
    return response


def error_response(request: HttpRequest, status: int, title: str, advice: str, code: str = "") -> HttpResponse:
    if request.path.startswith("/api/"):
        return problem(status, code or HTTPStatus(status).name.lower(), advice)
    # Only these two have the operator's name and logo. In the others, the database may be what failed.
    page = render_to_string("error.html", {"title": title, "advice": advice}, request if status in (403, 404) else None)
    return HttpResponse(page, status=status)
