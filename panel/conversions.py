"""Running a reader of users' files in a process of its own, with capped memory and time.

A small file can unpack to a huge sheet or picture. The memory for that must not stay with a web process, and only
a few conversions may ask for it at once.
"""

import contextlib
import contextvars
import fcntl
import os
import pickle
import resource
import subprocess
import sys
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

from django.apps import apps
from django.conf import settings
from django.utils import translation
from django.utils.translation import gettext as _

from panel.errors import Refusal

MAX_AT_ONCE = 2  # For all the processes that share a PANEL_HOME.
MAX_MEMORY = 2 * 2**30
MAX_FILE_BYTES = 512 * 2**20
MAX_SECONDS = 100
MAX_WAIT_SECONDS = 120
CALLER_LOCKS = 256  # Callers are spread over this many files.
Result = TypeVar("Result")


class TooHeavy(Exception):
    """The conversion ran out of memory or time."""


def convert(function: Callable[..., Result], *arguments: Any) -> Result:
    """Calls the function in a new process, and returns or raises what it does.

    The function may translate texts, but has no database and no settings of ours.
    """
    texts = {"LANGUAGE_CODE": translation.get_language() or "en", "LOCALE_PATHS": settings.LOCALE_PATHS}
    search_path = [str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH")]
    with _turn():
        try:
            done = subprocess.run(
                [sys.executable, "-P", "-m", __name__],
                input=pickle.dumps(texts) + pickle.dumps((function, arguments)),
                capture_output=True,
                timeout=MAX_SECONDS,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, search_path))},
            )
        except subprocess.TimeoutExpired:
            raise TooHeavy from None
    if done.returncode:  # A native library aborts when it is refused memory.
        raise TooHeavy
    result, error = pickle.loads(done.stdout)
    if error:
        raise TooHeavy if isinstance(error, MemoryError) else error
    return result


@contextlib.contextmanager
def _turn() -> Iterator[None]:
    """Waits for one of the few places. A caller takes one at a time, which leaves the rest to others."""
    deadline = time.monotonic() + MAX_WAIT_SECONDS
    own = zlib.crc32(current_caller.get().encode()) % CALLER_LOCKS
    with _lock_any([f"caller-{own}"], deadline), _lock_any([f"place-{n}" for n in range(MAX_AT_ONCE)], deadline):
        yield


@contextlib.contextmanager
def _lock_any(names: Sequence[str], deadline: float) -> Iterator[None]:
    folder = settings.CONFIG.home.folder("conversions")
    while time.monotonic() < deadline:
        for name in names:
            with (folder / name).open("a") as file:
                try:
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    continue
                yield
                return
        time.sleep(0.05)
    message = _("Too many files are being read just now. Try again in a minute.")
    raise Refusal("too_many_conversions", message, status=503)


def _serve_one_call() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (MAX_MEMORY, MAX_MEMORY))
    resource.setrlimit(resource.RLIMIT_FSIZE, (MAX_FILE_BYTES, MAX_FILE_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (MAX_SECONDS, MAX_SECONDS))  # Ends it even if its parent has died.
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    settings.configure(**pickle.load(sys.stdin.buffer))
    apps.populate([])
    outcome: tuple[Any, Exception | None]
    try:
        with contextlib.redirect_stdout(sys.stderr):
            function, arguments = pickle.load(sys.stdin.buffer)
            outcome = function(*arguments), None
    except Exception as error:
        outcome = None, error
    pickle.dump(outcome, sys.stdout.buffer)


if __name__ == "__main__":
    _serve_one_call()


# The caller whom this thread serves. It is empty outside a request.
current_caller = contextvars.ContextVar("current_caller", default="")
