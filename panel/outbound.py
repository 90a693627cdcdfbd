"""Requests to addresses that customers supply, which must not reach the operator's own network."""

import asyncio
import contextlib
import functools
import ipaddress
import socket
import ssl
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import httpx
from django.conf import settings
from django.db.models import TextChoices
from django.utils.translation import gettext_lazy as _

from panel.errors import Refusal

SECONDS = 10
MAX_REDIRECTS = 3
_NAT64 = ipaddress.ip_network("64:ff9b::/96")
# A look-up goes on after its request has timed out. These are many times what one customer's webhooks can keep busy,
# so that a slow name server delays nobody else. A thread is started only when all the others are at work.
_resolvers = ThreadPoolExecutor(1000, "resolver")


class Cause(TextChoices):
    """Why a request failed, as a code that can be stored and later shown in any language."""

    TIMEOUT = "timeout", _("The server did not answer in time.")
    NO_SUCH_HOST = "no_such_host", _("No server has this name.")
    CONNECTION = "connection", _("We could not connect. Check that the server is running and lets us in.")
    CERTIFICATE = "certificate", _("The server's certificate has expired, is not trusted or is for another name.")
    TLS = "tls", _("We could not make a secure connection. Check that the server uses HTTPS on this port.")
    PRIVATE_ADDRESS = "private_address", _("This address is private or local.")
    INVALID_URL = "invalid_url", _("Give an address that starts with http:// or https://.")
    REDIRECTS = "redirects", _("There are too many redirects.")
    BROKEN = "broken", _("The connection broke, or the answer could not be read.")


class Unreachable(Exception):
    """Its text is for the customer, and may end with a technical detail in English."""

    def __init__(self, text: object = "", cause: Cause = Cause.BROKEN) -> None:
        super().__init__(text)
        self.cause = cause


class Reply(NamedTuple):
    status: int
    body: bytes  # Cut just past the limit.


def is_allowed(address: str, allowed_networks: Sequence[str]) -> bool:
    ip = ipaddress.ip_address(address.partition("%")[0])
    if isinstance(ip, ipaddress.IPv6Address):  # An IPv4 address may be wrapped in one.
        ip = ip.ipv4_mapped or ip.sixtofour or (ipaddress.IPv4Address(int(ip) % 2**32) if ip in _NAT64 else ip)
    is_public = ip.is_global and not (ip.is_multicast or ip.is_reserved or getattr(ip, "is_site_local", False))
    return is_public or any(ip in ipaddress.ip_network(each) for each in allowed_networks)


def check_url(url: str, field: str = "url") -> str:
    """What can be told without asking a name server. Each request checks the address itself."""
    try:
        parsed = httpx.URL(url if len(url) <= 1000 else "")
        if parsed.scheme not in ("http", "https") or not parsed.host or not 0 < (parsed.port or 1) < 65536:
            raise httpx.InvalidURL(url)
    except (httpx.InvalidURL, ValueError):
        raise Refusal("invalid_url", Cause.INVALID_URL.label, field=field) from None
    with contextlib.suppress(ValueError):
        if not is_allowed("127.0.0.1" if parsed.host == "localhost" else parsed.host, settings.CONFIG.allowed_networks):
            raise Refusal("private_address", Cause.PRIVATE_ADDRESS.label, field=field)
    return url


async def request(
    method: str, url: str, headers: Mapping[str, str] | None = None, body: bytes = b"", most_bytes: int = 4096
) -> Reply:
    """A POST follows only the redirects that keep it a POST."""
    try:
        async with asyncio.timeout(SECONDS), httpx.AsyncClient(verify=tls(), trust_env=False, timeout=None) as client:
            for _hop in range(MAX_REDIRECTS + 1):
                target = httpx.URL(check_url(url))
                # The connection goes to the very address that was checked, so the name cannot change meanwhile.
                pinned = target.copy_with(host=await _resolve(target.raw_host.decode()))
                own = {**(headers or {}), "Host": target.netloc.decode(), "Accept-Encoding": "identity"}
                async with client.stream(
                    method, pinned, headers=own, content=body, extensions={"sni_hostname": target.raw_host.decode()}
                ) as response:
                    if not (response.has_redirect_location and (method == "GET" or response.status_code >= 307)):
                        return Reply(response.status_code, await _read(response, most_bytes))
                    url = str(target.join(response.headers["Location"]))
    except (httpx.HTTPError, httpx.InvalidURL, OSError, ValueError, Refusal) as error:
        raise Unreachable(_explain(error), _cause_of(error)) from None
    raise Unreachable(Cause.REDIRECTS.label, Cause.REDIRECTS)


def _cause_of(error: BaseException) -> Cause:
    if isinstance(error, TimeoutError):
        return Cause.TIMEOUT
    if isinstance(error, socket.gaierror):
        return Cause.NO_SUCH_HOST
    if isinstance(error, Refusal):
        return Cause(error.code)
    if not isinstance(error, httpx.ConnectError):
        return Cause.BROKEN
    inner: BaseException | None = error
    while inner and not isinstance(inner, ssl.SSLError):  # httpx wraps the error that tells what went wrong.
        inner = inner.__cause__ or inner.__context__
    if isinstance(inner, ssl.SSLCertVerificationError):
        return Cause.CERTIFICATE
    return Cause.TLS if inner else Cause.CONNECTION


def _explain(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return _("No answer came in %(seconds)d seconds.") % {"seconds": SECONDS}
    if isinstance(error, socket.gaierror):
        return str(Cause.NO_SUCH_HOST.label)
    if isinstance(error, Refusal):
        return str(error)
    what = _("The connection failed") if isinstance(error, httpx.ConnectError) else _("The request failed")
    return f"{what} ({str(error) or type(error).__name__})."


def download(url: str, most_bytes: int) -> bytes:
    try:
        with ThreadPoolExecutor(1) as own_thread:  # The caller's may have a loop running.
            reply = own_thread.submit(asyncio.run, request("GET", url, most_bytes=most_bytes)).result()
        if reply.status != 200:
            raise Unreachable(f"HTTP {reply.status}")
    except Unreachable as error:
        raise Refusal("download_failed", _("The file could not be fetched: %(reason)s") % {"reason": error}) from None
    return reply.body


@functools.cache
def tls() -> ssl.SSLContext:
    return httpx.create_ssl_context()


async def _resolve(host: str) -> str:
    found = await asyncio.get_running_loop().run_in_executor(
        _resolvers, socket.getaddrinfo, host, None, 0, socket.SOCK_STREAM
    )
    addresses = sorted({str(each[4][0]) for each in found}, key=lambda address: ":" in address)
    if not all(is_allowed(each, settings.CONFIG.allowed_networks) for each in addresses):
        raise Unreachable(Cause.PRIVATE_ADDRESS.label, Cause.PRIVATE_ADDRESS)
    return addresses[0]


async def _read(response: httpx.Response, most_bytes: int) -> bytes:
    body = bytearray()
    async for chunk in response.aiter_raw():
        body += chunk
        if len(body) > most_bytes:
            break
    return bytes(body[: most_bytes + 1])
