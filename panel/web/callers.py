"""Telling whose a request is before Django has seen it. This only shares out threads and disk; it lets nobody in."""

import re

from django.conf import settings

from panel.web.environ import Environ

MAX_REMEMBERED = 10_000
CUSTOMER = "panel.customer"  # Under this key of the environ, the application leaves the id of whom it served.
_SESSION = re.compile(r"\bsessionid=(\w+)")


class Callers:
    """Names the caller: the customer if known from an earlier request, or else the token, session or address."""

    def __init__(self) -> None:
        self._customers: dict[int, int] = {}

    def name(self, environ: Environ) -> str:
        if environ["PATH_INFO"] == "/healthz":
            return "health check"
        credential = _credential(environ)
        if credential is None:
            return f"address {_address(environ)}"
        if credential in self._customers:
            return f"customer {self._customers[credential]}"
        return f"credential {credential}"

    def learn(self, environ: Environ) -> None:
        """Notes whom a request was served for, so that all of a customer's tokens and sessions have one share."""
        if CUSTOMER in environ and (credential := _credential(environ)) is not None:
            self._customers[credential] = environ[CUSTOMER]
            if len(self._customers) > MAX_REMEMBERED:
                del self._customers[next(iter(self._customers))]


def _credential(environ: Environ) -> int | None:
    """A hash of the token or the session, so that no secret is kept."""
    if "HTTP_AUTHORIZATION" in environ and environ["PATH_INFO"].startswith(("/api/", "/compat/")):
        return hash(environ["HTTP_AUTHORIZATION"])
    session = _SESSION.search(environ.get("HTTP_COOKIE", ""))
    return hash(session[1]) if session else None


def _address(environ: Environ) -> str:
    if "HTTP_X_FORWARDED_FOR" not in environ:
        return environ["REMOTE_ADDR"]
    hops = [*environ["HTTP_X_FORWARDED_FOR"].split(","), environ["REMOTE_ADDR"]]
    return hops[max(0, len(hops) - 1 - settings.CONFIG.proxies)].strip()
