"""The installation's settings, read from the environment and checked before anything starts."""

import ipaddress
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import SplitResult, parse_qsl, unquote, urlsplit
from zoneinfo import ZoneInfo

import platformdirs

from panel.home import Home, SetupError

LOOPBACK_HOSTS = ("127.0.0.1", "localhost", "[::1]")
SMPP_FORM = "smpp://id:password@host:port?window=100&rate=0"
SMPP_NUMBERS = {"window": (1, 500), "rate": (0, 1_000_000), "binds": (1, 32), "receipts": (0, 1)}
SMPP_CHOICES = {"ids": ("auto", "same", "decimal", "hex"), "in_doubt": ("resend", "unknown")}


@dataclass(frozen=True)
class SmppUrl:
    host: str
    port: int
    system_id: str
    password: str
    tls: bool
    options: Mapping[str, int | str]


@dataclass(frozen=True)
class OfflineCertificate:
    serial: str
    key: str = field(repr=False)  # PEM, decrypted.


@dataclass(frozen=True)
class Ksef:
    url: str
    qr_url: str
    token: str = ""
    certificate: str = ""
    key: str = ""
    password: str = ""
    offline: OfflineCertificate | None = None


@dataclass(frozen=True)
class Config:
    home: Home
    host: str
    port: int
    url: str
    database_url: str
    redis_url: str
    email_url: str
    email_from: str
    secret_key: str
    smpp: SmppUrl | None
    eco_numbers: tuple[str, ...]
    demo: bool
    time_zone: str
    allowed_hosts: tuple[str, ...]
    proxies: int
    api_rate: int
    web_workers: int
    allowed_networks: tuple[str, ...]
    imap_url: str
    mail_gateway: str
    smpp_listen: tuple[str, int] | None
    smpp_certificate: str
    metrics_token: str
    ksef: Ksef | None


def load_config(environment: Mapping[str, str] = os.environ) -> Config:
    env = {name: value.strip() for name, value in environment.items() if value.strip()}
    host, port = _address("PANEL_BIND", env.get("PANEL_BIND", "127.0.0.1:8000"))
    shown_host = "127.0.0.1" if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    url = env.get("PANEL_URL", f"http://{shown_host}:{port}").rstrip("/")
    public_host = _url("PANEL_URL", url, "http", "https").hostname
    if not public_host:
        raise SetupError("PANEL_URL must name a host, such as https://sms.example.com.")
    for name, schemes in (
        ("DATABASE_URL", ("postgres", "postgresql")),
        ("REDIS_URL", ("redis", "rediss", "unix")),
        ("EMAIL_URL", ("smtp", "smtp+tls", "smtp+ssl", "smtps")),
        ("PANEL_IMAP_URL", ("imap", "imap+tls", "imaps")),
    ):
        if name in env:
            _url(name, env[name], *schemes)
    if "PANEL_IMAP_URL" in env and not re.fullmatch(r"[\w.-]+@[\w.-]+", env.get("PANEL_MAIL_GATEWAY", "")):
        raise SetupError(
            "With PANEL_IMAP_URL, PANEL_MAIL_GATEWAY must be that mailbox's address, such as sms@example.com."
        )
    return Config(
        home=Home(Path(env.get("PANEL_HOME") or _default_home()).expanduser().resolve()),
        host=host,
        port=port,
        url=url,
        database_url=env.get("DATABASE_URL", ""),
        redis_url=env.get("REDIS_URL", ""),
        email_url=env.get("EMAIL_URL", ""),
        email_from=env.get("PANEL_EMAIL_FROM", "panel@localhost"),
        secret_key=env.get("PANEL_SECRET_KEY", ""),
        smpp=_smpp(env["PANEL_SMPP_URL"]) if "PANEL_SMPP_URL" in env else None,
        eco_numbers=tuple(_eco_number(number) for number in _items(env.get("PANEL_ECO_NUMBERS", ""))),
        demo=bool(_whole("PANEL_DEMO", env.get("PANEL_DEMO", "0" if "DATABASE_URL" in env else "1"), 0, 1)),
        time_zone=_zone(env.get("PANEL_TIME_ZONE", "Europe/Warsaw")),
        allowed_hosts=(public_host, shown_host, *LOOPBACK_HOSTS, *_items(env.get("PANEL_HOSTS", ""))),
        proxies=_whole("PANEL_PROXIES", env.get("PANEL_PROXIES", "0"), 0, 9),
        api_rate=_whole("PANEL_API_RATE", env.get("PANEL_API_RATE", "120000"), 1, 10**9),
        web_workers=_whole("PANEL_WEB_WORKERS", env.get("PANEL_WEB_WORKERS", "2"), 1, 64),
        allowed_networks=tuple(_network(each) for each in _items(env.get("PANEL_ALLOWED_NETWORKS", ""))),
        imap_url=env.get("PANEL_IMAP_URL", ""),
        mail_gateway=env.get("PANEL_MAIL_GATEWAY", ""),
        smpp_listen=_address("PANEL_SMPP_LISTEN", env["PANEL_SMPP_LISTEN"]) if "PANEL_SMPP_LISTEN" in env else None,
        smpp_certificate=env.get("PANEL_SMPP_CERTIFICATE", ""),
        metrics_token=env.get("PANEL_METRICS_TOKEN", ""),
        ksef=_ksef(env),
    )


def _ksef(env: Mapping[str, str]) -> Ksef | None:
    given = {
        name: env.get(f"PANEL_KSEF_{name.upper()}", "") for name in ("url", "token", "certificate", "key", "password")
    }
    if not any(given.values()):
        return None
    host = _url("PANEL_KSEF_URL", given["url"], "https", "http").hostname or ""
    if not (given["token"] or all(os.path.isfile(given[name]) for name in ("certificate", "key"))):
        raise SetupError("KSeF needs PANEL_KSEF_TOKEN, or the files PANEL_KSEF_CERTIFICATE and PANEL_KSEF_KEY.")
    # Each of the Ministry's environments checks QR codes on a host of its own: api-test on qr-test, and so on.
    return Ksef(qr_url="https://" + re.sub("^api", "qr", host), offline=_offline_certificate(env), **given)


def _offline_certificate(env: Mapping[str, str]) -> OfflineCertificate | None:
    """It is needed only during an outage, which is too late to find that it cannot be read."""
    file, key_file, password = (
        env.get(f"PANEL_KSEF_OFFLINE_{name}", "") for name in ("CERTIFICATE", "KEY", "PASSWORD")
    )
    if not (file or key_file):
        return None
    from cryptography import x509  # Slow to load.
    from cryptography.hazmat.primitives import serialization

    try:
        stored = Path(file).read_bytes()
        certificate = (x509.load_pem_x509_certificate if b"-----BEGIN" in stored else x509.load_der_x509_certificate)(
            stored
        )
    except (OSError, ValueError):
        raise SetupError("PANEL_KSEF_OFFLINE_CERTIFICATE must name a readable certificate file.") from None
    try:
        key = serialization.load_pem_private_key(Path(key_file).read_bytes(), password.encode() or None)
    except (OSError, ValueError, TypeError):
        raise SetupError("PANEL_KSEF_OFFLINE_KEY must name a PEM key that PANEL_KSEF_OFFLINE_PASSWORD opens.") from None
    if key.public_key() != certificate.public_key():
        raise SetupError("PANEL_KSEF_OFFLINE_KEY is not the key of PANEL_KSEF_OFFLINE_CERTIFICATE.")
    pem = key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return OfflineCertificate(f"{certificate.serial_number:016X}", pem.decode())


def _default_home() -> str:
    return "/var/lib/panel-klienta" if os.geteuid() == 0 else platformdirs.user_data_dir("panel-klienta")


def _items(value: str) -> list[str]:
    return [item.strip() for item in value.split(",") if item.strip()]


def _whole(name: str, value: str, least: int, most: int) -> int:
    if not (value.isdecimal() and least <= int(value) <= most):
        expected = "0 or 1" if (least, most) == (0, 1) else f"a whole number from {least} to {most}"
        raise SetupError(f"{name} must be {expected}, not {value!r}.")
    return int(value)


def _address(name: str, value: str) -> tuple[str, int]:
    host, _, port = value.rpartition(":")
    if not (host and port.isdecimal() and 0 < int(port) < 65536):
        raise SetupError(f"{name} must be host:port, such as 127.0.0.1:8000, not {value!r}.")
    return host.strip("[]"), int(port)


def _url(name: str, value: str, *schemes: str) -> SplitResult:
    # The value is never repeated in the message: it may hold a password.
    try:
        parts = urlsplit(value)
        _ = parts.port
    except ValueError:
        raise SetupError(f"{name} has a bad host or port. Percent-encode / # ? @ in a password.") from None
    if parts.scheme not in schemes:
        raise SetupError(f"{name} must start with {' or '.join(f'{scheme}://' for scheme in schemes)}")
    return parts


def _network(value: str) -> str:
    try:
        return str(ipaddress.ip_network(value, strict=False))
    except ValueError:
        raise SetupError(f"PANEL_ALLOWED_NETWORKS must list ranges such as 10.1.0.0/16, not {value!r}.") from None


def _zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise SetupError(f"PANEL_TIME_ZONE must be a zone such as Europe/Warsaw, not {name!r}.") from None
    return name


def _eco_number(value: str) -> str:
    digits = re.sub(r"^(\+|00)|[ -]", "", value)
    if not re.fullmatch(r"[1-9][0-9]{8,14}", digits):
        raise SetupError(f"PANEL_ECO_NUMBERS must list numbers such as +48500600700, not {value!r}.")
    return f"+48{digits}" if len(digits) == 9 else f"+{digits}"


def _smpp(value: str) -> SmppUrl:
    parts = _url("PANEL_SMPP_URL", value, "smpp", "smpps")
    if not (parts.hostname and parts.username):
        raise SetupError(f"PANEL_SMPP_URL must have the form {SMPP_FORM}")
    options: dict[str, int | str] = {}
    for name, given in parse_qsl(parts.query, keep_blank_values=True):
        if name in SMPP_NUMBERS:
            options[name] = _whole(f"PANEL_SMPP_URL: {name}", given, *SMPP_NUMBERS[name])
        elif name == "system_type" or given in SMPP_CHOICES.get(name, ()):
            options[name] = given
        elif name in SMPP_CHOICES:
            raise SetupError(f"PANEL_SMPP_URL: {name} must be one of {', '.join(SMPP_CHOICES[name])}.")
        else:
            known = ", ".join([*SMPP_NUMBERS, *SMPP_CHOICES, "system_type"])
            raise SetupError(f"PANEL_SMPP_URL has the unknown option {name!r}. Known: {known}.")
    return SmppUrl(
        host=parts.hostname,
        port=parts.port or 2775,
        system_id=unquote(parts.username),
        password=unquote(parts.password or ""),
        tls=parts.scheme == "smpps",
        options=options,
    )
