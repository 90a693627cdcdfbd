"""A request to another vendor's API: its parameters, in whichever way its client sends them, and its token."""

import base64
import contextlib
import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from typing import Any, NamedTuple

from django.core.exceptions import ObjectDoesNotExist, SuspiciousOperation, ValidationError
from django.db import transaction
from django.http import Http404, HttpRequest
from django.http.multipartparser import MultiPartParserError
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts import tokens
from accounts.audit import client_address
from accounts.models import ApiToken, Customer
from accounts.roles import Permission
from messaging.sends.admitting.quotes import too_many_recipients
from messaging.text import tidy
from panel.errors import Refusal
from panel.ids import is_id
from panel.reading import TooManyValues, read_form, read_json

MAX_FIELDS = 250_000
_TRUE = ("1", "true", "on", "yes")
_FALSE = ("0", "false", "off", "no")


class Route(NamedTuple):
    """One action of a gateway: the function that serves it, and what a token needs to call it."""

    serve: Callable[..., Any]
    scope: Permission
    harmless: bool = False  # A test token may call it.
    sends: bool = False  # It calls the writer, which owns its transaction. Any other route gets one.


def invalid(name: str) -> Refusal:
    """Build the refusal for a parameter that has a bad value."""
    return Refusal(
        "invalid_parameter", _("The parameter “%(name)s” is not valid.") % {"name": name}, status=400, field=name
    )


def not_served(what: str) -> Refusal:
    """Build the refusal for an action or an option of the vendor's that we do not offer."""
    return Refusal("not_served", _("This gateway does not serve “%(name)s”.") % {"name": what[:80]}, status=404)


class Call:
    """One request to a gateway, with typed access to its parameters. Call `read`, then `log_in`, then `serve`.

    A missing key, null and an empty text all mean "not given".
    """

    token: ApiToken

    def __init__(self, request: HttpRequest) -> None:
        self.request = request
        self._given: dict[str, Any] = {}

    def read(self) -> None:
        """Read the parameters from the query string and from a JSON, form or multipart body, or raise Refusal."""
        request = self.request
        try:
            if request.content_type == "multipart/form-data":
                pairs = [(name, value) for name, values in request.POST.lists() for value in values]
                body = b""
            else:
                pairs = []
                body = request.body.removeprefix(b"\xef\xbb\xbf").strip()
            if body.startswith(b"{"):
                self._given = read_json(body)
                body = b""
            form = request.META.get("QUERY_STRING", "").encode("latin-1") + b"&" + body
            named = re.search(rb"(?:^|&)encoding=(iso-8859-[1-7]|windows-125[01])(?:&|$)", form, re.IGNORECASE)
            charset = named[1].decode() if named else "utf-8"
            self._add_form(itertools.chain(pairs, read_form(form, charset, MAX_FIELDS)))
        except (ValueError, RecursionError, SuspiciousOperation, MultiPartParserError):
            raise Refusal(
                "parse_error",
                _("The request is too large, or is not valid JSON or a form in its encoding."),
                status=400,
            ) from None

    def _add_form(self, pairs: Iterable[tuple[str, Any]]) -> None:
        """Add a form's fields to the parameters.

        Lists come as repeated keys or as phone[0], and records as messages[0][phone].
        """
        lists: dict[str, list[Any]] = defaultdict(list)
        records: dict[tuple[str, str], dict[str, str]] = {}
        for key, value in pairs:
            name, *path = key.replace("]", "").split("[", 3)
            if len(path) < 2:
                lists[name].append(value)
                continue
            if (name, path[0]) not in records:
                lists[name].append(records.setdefault((name, path[0]), {}))
            records[name, path[0]][path[1]] = value
        self._given = {**lists, **self._given}

    def log_in(self) -> None:
        """Find the caller's token, or raise Refusal. It is given alone, or as the password for its login."""
        scheme, _space, secret = self.request.headers.get("Authorization", "").strip().partition(" ")
        if scheme.lower() == "basic":
            login, secret = basic_credentials(self.request)
        else:
            login = ""
            secret = secret.strip()
        if not secret:
            login = self.text("username")
            secret = self.text("password") or self.text("access_token")
        self.token = tokens.authenticate(secret, client_address(self.request))
        if login not in ("", self.token.login):
            raise Refusal("invalid_token", _("This token does not exist."), status=401)
        if tokens.seconds_throttled(self.token):
            raise Refusal("throttled", _("Too many requests. Try again in a minute."), status=429)
        self.request.auth = self.token  # type: ignore[attr-defined]  # For the audit log.

    def serve(self, route: Route, *arguments: str) -> Any:
        """Check that the token may use a route, and run it. Django's usual errors become refusals."""
        tokens.check_use(self.token, route.scope, route.harmless)
        try:
            with contextlib.nullcontext() if route.sends else transaction.atomic():
                return route.serve(self, *arguments)
        except (Http404, ObjectDoesNotExist):
            raise Refusal("not_found", _("There is no such object."), status=404) from None
        except ValidationError as error:
            raise Refusal("invalid_parameter", " ".join(error.messages), status=400) from None

    @property
    def customer(self) -> Customer:
        """The customer whose token made the call."""
        return self.token.customer

    def may(self, scope: Permission) -> bool:
        """Whether the token has this scope."""
        return scope in self.token.scopes

    def names(self) -> Iterable[str]:
        """Return the names of all parameters in the request."""
        return self._given.keys()

    def values(self, name: str) -> list[Any]:
        """Return all of a parameter's values that are not blank, as they were given."""
        given = self._given.get(name)
        return [value for value in (given if isinstance(given, list) else [given]) if value not in (None, "", "None")]

    def texts(self, name: str, separator: str = "") -> list[str]:
        """Return all of a parameter's values as texts, each split at `separator` if there is one."""
        found = [as_text(value, name) for value in self.values(name)]
        if separator and sum(value.count(separator) + 1 for value in found) > MAX_FIELDS:
            raise too_many_recipients() if name in ("to", "phone") else TooManyValues()
        return [piece for value in found for piece in value.split(separator)] if separator else found

    def text(self, name: str, required: bool = False) -> str:
        """Return a parameter's last value. Without one, return a blank, or refuse if it is `required`."""
        found = self.texts(name)
        if required and not found:
            raise Refusal(
                "missing_parameter", _("The parameter “%(name)s” is missing.") % {"name": name}, status=400, field=name
            )
        return found[-1] if found else ""

    def flag(self, name: str) -> bool:
        """Read a parameter as a yes or a no. A missing one is a no."""
        if (word := self.text(name).lower() or "0") not in (*_TRUE, *_FALSE):
            raise invalid(name)
        return word in _TRUE

    def numbers(self, name: str) -> list[int]:
        """Read a parameter as whole numbers, repeated or separated by commas."""
        found = [text.strip() for text in self.texts(name, ",")]
        if not all(map(is_id, found)):
            raise invalid(name)
        return list(map(int, found))

    def number(self, name: str, default: int | None = None) -> int:
        """Read a parameter as one whole number. It is required unless there is a default."""
        self.text(name, required=default is None)
        return next(iter(self.numbers(name)), default or 0)

    def time(self, name: str) -> datetime | None:
        """Read a parameter as Unix time or ISO 8601. With no offset, it is the operator's time."""
        if not (given := self.text(name)):
            return None
        try:
            moment = (
                datetime.fromtimestamp(float(given), UTC)
                if re.fullmatch(r"[0-9.]+", given)
                else datetime.fromisoformat(given)
            )
            return (moment if moment.tzinfo else timezone.make_aware(moment)).astimezone(UTC)
        except (ValueError, OverflowError, OSError):
            raise invalid(name) from None

    def refuse_any(self, *names: str) -> None:
        """Refuse the call if it switches on any of these options, which we would otherwise ignore in silence."""
        for name in names:
            if any(str(value).lower() not in _FALSE for value in self.values(name)):
                raise not_served(name)


def as_text(value: Any, name: str) -> str:
    """Return a single value of the parameter `name` as text. Refuse a list, a record, and what cannot be stored."""
    if isinstance(value, dict | list) or not tidy.is_storable(str(value)):
        raise invalid(name)
    return "" if value is None else str(value)


def basic_credentials(request: HttpRequest) -> tuple[str, str]:
    """Return the login and password of HTTP Basic authentication, or blanks if they cannot be read."""
    _scheme, _space, encoded = request.headers.get("Authorization", "").partition(" ")
    try:
        login, _colon, password = base64.b64decode(encoded).decode().partition(":")
    except ValueError:
        return "", ""
    return login, password
