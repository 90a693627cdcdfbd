"""`panel-klienta up`: every process of one installation, in the foreground."""

import contextlib
import http.client
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from panel import queues
from panel.config import Config
from panel.home import SetupError
from panel.runner.children import Child, Supervisor, say
from panel.runner.servers import open_lock, own_servers, try_lock

LOGINS_FILE = "logins.txt"
PYTHON = [sys.executable, "-P", "-m"]
CELERY = [*PYTHON, "celery", "--quiet", "--app", "panel.celery", "--skip-checks"]
WORKER = [*CELERY, "worker", "--without-gossip", "--without-mingle", "--without-heartbeat"]


ROLES = ("web", "dispatch", "worker", "beat", "smpp")


def up(config: Config, roles: Sequence[str] = ()) -> None:
    """With roles, only those processes."""
    if set(roles) - set(ROLES):
        raise SetupError(f"`up` takes only some of: {', '.join(ROLES)}. Settings come from the environment.")
    if roles and not (config.database_url and config.redis_url):
        raise SetupError("Processes that run apart need DATABASE_URL and REDIS_URL.")
    has_web = not roles or "web" in roles
    with prepared(config, has_web) as (listener, servers, application):
        for child in children(config, listener):
            if not roles or (child.role or child.name) in roles:
                application.start(child)
        _supervise(config, lambda: bool(roles) or is_healthy(listener), servers, application)


@contextlib.contextmanager
def prepared(config: Config, has_web: bool = True) -> Iterator[tuple[socket.socket, Supervisor, Supervisor]]:
    """Take the port, start the servers and migrate. A signal to stop leaves the block, and ends every process.

    It gives the listening socket, the servers' supervisor, and an empty supervisor for the application.
    """
    for name in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(name, _stop)
    _share_environment(config)
    with open_lock(config.home, "up") as lock:
        if not try_lock(lock):
            raise SetupError(f"Already running from {config.home.path}. Set PANEL_HOME to start another.")
        application = Supervisor(config.home, "application")
        application.end_leftovers()
        with _listen(config) if has_web else socket.socket() as listener, own_servers(config) as servers:
            try:
                if subprocess.call([*PYTHON, "django", "prepare", "--start"], stdout=sys.stderr):
                    raise SetupError("Cannot prepare the database: see the message above.")
                yield listener, servers, application
            finally:
                application.stop()


def _stop(number: int, frame: object) -> None:
    for name in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(name, signal.SIG_IGN)
    sys.exit(0)


def _share_environment(config: Config) -> None:
    os.environ["PANEL_HOME"] = str(config.home.path)
    os.environ["C_FORCE_ROOT"] = "1"  # Celery's objection is to pickled tasks; ours are JSON.
    os.environ.setdefault("PYTHONWARNINGS", "ignore:You're running the worker with superuser")
    source = str(Path(__file__).resolve().parents[2])
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [source, os.environ.get("PYTHONPATH")]))


def _listen(config: Config) -> socket.socket:
    """The port is ours from start to stop, so requests wait, not fail, while gunicorn restarts."""
    family = socket.AF_INET6 if ":" in config.host else socket.AF_INET
    try:
        return socket.create_server((config.host, config.port), family=family, backlog=2048)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "unknown host"
        raise SetupError(
            f"Cannot listen on {config.host}:{config.port}: {reason}. Set PANEL_BIND to another host:port."
        ) from None


def children(config: Config, listener: socket.socket) -> list[Child]:
    """The application's processes, the web server first."""
    gunicorn = [*PYTHON, "gunicorn", "--config", "python:panel.gunicorn", f"--bind=fd://{listener.fileno()}"]
    background = [
        f"--queues={queues.OUTSIDE},{queues.LONG}",
        "--hostname=background@%h",
        "--pool=threads",
        f"--concurrency={queues.BACKGROUND_THREADS}",
    ]
    return [
        Child("web", [*gunicorn, "panel.wsgi"], popen_options={"pass_fds": [listener.fileno()]}),
        Child("dispatch", [*WORKER, "--queues=dispatch", "--hostname=dispatch@%h", "--pool=solo"]),
        Child("worker", [*WORKER, "--queues=default", "--hostname=default@%h", "--concurrency=2"]),
        Child("background", [*WORKER, *background], role="worker"),
        Child("beat", [*PYTHON, "celery", "--quiet", "--app", "panel.runner.beat", "beat"]),
        *([Child("smpp", [*PYTHON, "django", "smpp_server"])] if config.smpp_listen else []),
    ]


def _supervise(config: Config, is_ready: Callable[[], bool], *supervisors: Supervisor) -> None:
    ready = False
    while True:
        for supervisor in supervisors:
            supervisor.restart_dead()
        if not ready and is_ready():
            ready = True
            announce(config)
        time.sleep(0.2)


def is_healthy(listener: socket.socket) -> bool:
    host, port = listener.getsockname()[:2]
    connection = http.client.HTTPConnection({"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), port, 2)
    try:
        connection.request("GET", "/healthz")
        return connection.getresponse().status == 200
    except (OSError, http.client.HTTPException):
        return False
    finally:
        connection.close()


def announce(config: Config) -> None:
    lines = [
        f"Panel Klienta is ready at {config.url}",
        f"  Staff:     {config.url}/admin/",
        f"  API docs:  {config.url}/api/v1/docs",
        f"  Data:      {config.home.path}",
    ]
    logins = config.home / LOGINS_FILE
    if logins.exists():
        lines += ["", logins.read_text().rstrip()]
    print("", *lines, "", sep="\n", flush=True)
    say("Press Ctrl-C to stop.")
