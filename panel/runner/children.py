"""Child processes that are restarted when they die and never outlive their owner for long."""

import contextlib
import ctypes
import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psutil

from panel.home import Home, write_private

PR_SET_PDEATHSIG = 1
STOP_SECONDS = 20
LEFTOVER_SECONDS = 5
MAX_PAUSE_SECONDS = 10.0


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


@dataclass
class Child:
    name: str
    command: list[str]
    stop_signal: signal.Signals = signal.SIGTERM
    log: Path | None = None
    before_start: Callable[[], None] = lambda: None
    popen_options: dict[str, Any] = field(default_factory=dict)
    process: subprocess.Popen[bytes] | None = None
    started_at: float = 0.0
    pause: float = 0.0
    restart_at: float | None = None
    role: str = ""  # What `up` is told to start it, if that is not its name.

    def last_words(self) -> str:
        lines = self.log.read_text(errors="replace").strip().splitlines() if self.log else []
        return lines[-1] if lines else "see the messages above"


class Supervisor:
    """Owns a list of children. The caller must hold the lock that makes it the only one of its name."""

    def __init__(self, home: Home, name: str) -> None:
        self.children: list[Child] = []
        self._home = str(home.path)
        self._register = home.folder("run") / f"{name}.json"

    def end_leftovers(self) -> None:
        """End the children of an owner that was killed. The start time tells them from a reused id."""
        if not self._register.exists():
            return
        registered = {
            pid: (created, stop_signal) for pid, created, stop_signal in json.loads(self._register.read_text())
        }
        leftovers = []
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error, ProcessLookupError):
                if process.pid in registered and abs(process.create_time() - registered[process.pid][0]) < 2:
                    process.send_signal(registered[process.pid][1])
                    leftovers.append(process)
                elif (
                    os.getpgid(process.pid) in registered
                    and process.environ().get("PANEL_HOME") == self._home
                    and os.getpgid(process.pid) != os.getpgrp()
                ):
                    leftovers.append(process)  # A child's own worker, which may still hold the port.
        _wait_until(lambda: not any(is_alive(process.pid) for process in leftovers), LEFTOVER_SECONDS)
        for process in leftovers:
            with contextlib.suppress(psutil.Error):
                process.kill()
        _wait_until(lambda: not any(is_alive(process.pid) for process in leftovers), LEFTOVER_SECONDS)
        self._register.unlink()

    def start(self, child: Child) -> None:
        self.children.append(child)
        self._spawn(child)

    def restart_dead(self) -> None:
        now = time.monotonic()
        for child in self.children:
            if child.process is None or child.process.poll() is None:
                continue
            if child.restart_at is None:
                _kill_group(child.process.pid)
                crash_loop = now - child.started_at < 30
                child.pause = min(child.pause * 2 or 0.25, MAX_PAUSE_SECONDS) if crash_loop else 0.0
                child.restart_at = now + child.pause
                say(f"{child.name} stopped with status {child.process.returncode}; restarting it.")
            if now >= child.restart_at:
                self._spawn(child)

    def stop(self) -> None:
        running = [(child.process, child.stop_signal) for child in self.children if child.process]
        for process, stop_signal in running:
            process.send_signal(stop_signal)
        _wait_until(lambda: all(process.poll() is not None for process, _ in running), STOP_SECONDS)
        for process, _ in running:
            _kill_group(process.pid)
            process.wait()
        self.children.clear()
        self._register.unlink(missing_ok=True)

    def _spawn(self, child: Child) -> None:
        child.before_start()
        with contextlib.ExitStack() as stack:
            output = stack.enter_context(child.log.open("ab")) if child.log else sys.stderr
            child.process = subprocess.Popen(
                child.command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,  # Ctrl-C reaches only the owner, which stops them in order.
                preexec_fn=lambda: _signal_when_orphaned(child.stop_signal),
                **child.popen_options,
            )
        child.started_at = time.monotonic()
        child.restart_at = None
        entries = []
        for each in self.children:
            with contextlib.suppress(psutil.NoSuchProcess):
                if each.process:
                    pid = each.process.pid
                    entries.append((pid, psutil.Process(pid).create_time(), each.stop_signal))
        write_private(self._register, json.dumps(entries))


def is_alive(pid: int) -> bool:
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def _wait_until(condition: Callable[[], bool], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)


def _kill_group(leader: int) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, signal.SIGKILL)


def _signal_when_orphaned(stop_signal: signal.Signals) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, int(stop_signal))
