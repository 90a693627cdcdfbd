"""An ASGI scope as a WSGI environ."""

import sys
from collections.abc import Collection, Mapping
from typing import Any
from urllib.parse import unquote_to_bytes

Environ = dict[str, Any]


def environ_of(scope: Mapping[str, Any], proxies: Collection[str]) -> Environ:
    """All but the body. Only the addresses in `proxies` may say that a request came by HTTPS."""
    host, port = scope["server"] or ("localhost", None)
    environ: Environ = {
        "REQUEST_METHOD": scope["method"],
        "SCRIPT_NAME": "",
        "PATH_INFO": unquote_to_bytes(scope["raw_path"]).decode("latin-1"),
        "QUERY_STRING": scope["query_string"].decode("latin-1"),
        "SERVER_NAME": host,
        "SERVER_PORT": str(port or 80),
        "SERVER_PROTOCOL": f"HTTP/{scope['http_version']}",
        "REMOTE_ADDR": scope["client"][0] if scope["client"] else "",
        "wsgi.version": (1, 0),
        "wsgi.errors": sys.stderr,
        "wsgi.multithread": True,
        "wsgi.multiprocess": True,
        "wsgi.run_once": False,
    }
    for name, value in scope["headers"]:
        if b"_" in name:  # X_Forwarded_For would pass for the header that a proxy sets.
            continue
        key = name.decode("latin-1").upper().replace("-", "_")
        text = value.decode("latin-1")
        if key not in ("CONTENT_TYPE", "CONTENT_LENGTH"):
            key = f"HTTP_{key}"
            text = f"{environ[key]},{text}" if key in environ else text
        environ[key] = text
    is_trusted = "*" in proxies or environ["REMOTE_ADDR"] in ("", *proxies)
    environ["wsgi.url_scheme"] = "https" if is_trusted and environ.get("HTTP_X_FORWARDED_PROTO") == "https" else "http"
    return environ
