"""Restarting the web server and the workers on an edit. PostgreSQL, Redis and the port stay up meanwhile."""

import socket
import subprocess
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlsplit

import watchfiles

from panel.config import Config
from panel.dev.loopback import is_loopback
from panel.runner import up
from panel.runner.children import Supervisor, say

ROOT = Path(__file__).resolve().parents[2]
WATCHED = ("panel", "accounts", "billing", "messaging", "locale")  # Templates and static files need no restart.
TICK_MILLISECONDS = 200


def develop(config: Config) -> None:
    """Run every process, as `up` does, until a signal stops it."""
    folders = [ROOT / name for name in WATCHED]
    edits = watchfiles.watch(*folders, rust_timeout=TICK_MILLISECONDS, yield_on_timeout=True)
    next(edits)  # Watching begins here, so an edit made during the start is not missed.
    with up.prepared(config) as (listener, servers, application):
        failure = _start(config, listener, application)
        is_announced = False
        is_ready = False
        for changes in edits:
            if changes:
                names = sorted({str(Path(path).relative_to(ROOT)) for _change, path in changes})
                say(f"Reloading for {', '.join(names[:3])} ...")
                application.stop()
                failure = _start(config, listener, application)
                is_ready = False
            servers.restart_dead()
            application.restart_dead()
            if failure:
                failure.handle_request()
            elif not is_ready and up.is_healthy(listener):
                is_ready = True
                if is_announced:
                    say("Reloaded.")
                else:
                    up.announce(config)
                    is_announced = True


def _start(config: Config, listener: socket.socket, application: Supervisor) -> "FailurePage | None":
    """Start the processes. If the code does not load, leave them stopped and return a page that says why."""
    web, *workers = up.children(config, listener)
    application.start(web)  # It loads while the check runs, so that pages come back sooner.
    check = subprocess.run([*up.PYTHON, "django", "check"], capture_output=True, text=True)
    if check.returncode:
        application.stop()
        say(f"{check.stderr}\nThe code does not load. Waiting for the next edit.")
        return FailurePage(listener, check.stderr)
    for worker in workers:
        application.start(worker)
    return None


class FailurePage(ThreadingHTTPServer):
    """Answers on the web server's port with a traceback. A browser would otherwise wait without a word."""

    timeout = 0  # `handle_request` returns at once if nobody is asking.

    def __init__(self, listener: socket.socket, traceback: str) -> None:
        super().__init__(listener.getsockname(), _FailureHandler, bind_and_activate=False)
        self.socket.close()
        self.socket = listener
        self.traceback = traceback


class _FailureHandler(BaseHTTPRequestHandler):
    server: FailurePage

    def do_GET(self) -> None:
        if not is_loopback(urlsplit(f"//{self.headers['Host']}").hostname or ""):
            self.send_error(400)  # As Django does: a stranger's site may point its own name at 127.0.0.1.
            return
        self.send_response(500)
        self.send_header("Content-Type", "text/plain; charset=utf-8")
        self.end_headers()
        self.wfile.write(self.server.traceback.encode())

    do_POST = do_PUT = do_PATCH = do_DELETE = do_GET
