"""A WSGI application that shows what the web server does. `python -m tests.panel.served LIMITS` serves it."""

import hashlib
import json
import sys
import threading

from gunicorn.app.wsgiapp import run

from panel.web import callers, connection, front

PIECE = b"x" * 2**16
gate = threading.Event()
held = []


def application(environ, start_response):
    path = environ["PATH_INFO"]
    if refusal := environ.get(front.REFUSAL):
        start_response(f"{refusal.status} Refused", [])
        return [refusal.code.encode()]
    if environ.get("HTTP_AUTHORIZATION", "").startswith("Bearer firm"):
        environ[callers.CUSTOMER] = 1
    start_response("200 OK", [])
    if path == "/api/export":
        return (PIECE for _ in range(400))
    if path == "/api/broken":
        return _broken_export()
    if path == "/api/hold":
        held.append(path)
        gate.wait(60)
    if path == "/api/open":
        gate.set()
    body = environ["wsgi.input"].read(int(environ["CONTENT_LENGTH"]))
    texts = {key: value for key, value in environ.items() if isinstance(value, str)}
    return [json.dumps(texts | {"digest": hashlib.sha256(body).hexdigest(), "held": len(held)}).encode()]


def _broken_export():
    yield from (b"one", b"two")
    gate.wait(60)
    raise ConnectionError


if __name__ == "__main__":
    for name, value in json.loads(sys.argv.pop(1)).items():
        module = front if hasattr(front, name) else connection
        assert hasattr(module, name), name
        setattr(module, name, value)
    sys.argv += ["--config", "python:panel.gunicorn", "--workers=1", "--threads=8", "tests.panel.served:application"]
    run()
