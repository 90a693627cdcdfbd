"""Errors as RFC 9457 problem documents."""

from collections.abc import Iterator
from http import HTTPStatus
from typing import Any

from django.core.exceptions import RequestDataTooBig
from django.http import Http404, JsonResponse
from django.utils.translation import gettext as _
from rest_framework import exceptions

from panel.errors import Refusal

MEDIA_TYPE = "application/problem+json"


def problem(status: int, code: str, detail: str, **members: Any) -> JsonResponse:
    document = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status}
    return JsonResponse(
        document | {"code": code, "detail": detail} | members,
        status=status,
        content_type=MEDIA_TYPE,
        headers={"WWW-Authenticate": "Bearer"} if status == 401 else None,
    )


def handle_exception(error: Exception, context: object) -> JsonResponse | None:
    if isinstance(error, Refusal):
        return problem(error.status, error.code, str(error), **error.details)
    if isinstance(error, RequestDataTooBig):
        return problem(413, "request_too_large", _("A request may have at most 10 MB."))
    if isinstance(error, Http404):
        return problem(404, "not_found", _("There is no such object."))
    if isinstance(error, exceptions.ValidationError):
        errors = list(_flatten(error.detail))
        detail = " ".join(f"{each['field']}: {each['detail']}".removeprefix(": ") for each in errors[:5])
        return problem(400, "invalid_request", detail, errors=errors)
    if not isinstance(error, exceptions.APIException):
        return None
    response = problem(error.status_code, str(error.get_codes()), str(error.detail))
    if wait := getattr(error, "wait", None):
        response["Retry-After"] = str(wait)
    return response


def _flatten(detail: Any, field: str = "") -> Iterator[dict[str, str]]:
    if isinstance(detail, dict):
        for name, nested in detail.items():
            yield from _flatten(nested, field if name == "non_field_errors" else f"{field}.{name}".lstrip("."))
    elif isinstance(detail, list):
        for nested in detail:
            yield from _flatten(nested, field)
    else:
        yield {"field": field, "code": detail.code, "detail": str(detail)}
