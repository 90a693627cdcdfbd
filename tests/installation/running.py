"""The product started as a newcomer starts it, and an independent SMSC."""

import contextlib
import email.policy
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import tempfile
import urllib.request
from pathlib import Path

import psutil
import psycopg
import pytest

from panel.config import load_config
from panel.runner.servers import database_url
from tests import migrated
from tests.plain import NIP, eventually

ROOT = Path(__file__).parents[2]
PEERS = ROOT / "tests/peers"
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def need(present, what):
    """A newcomer's machine may lack a tool. CI must have them all."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


class Installation:
    """The product in a folder of its own. Other keywords are its environment.

    Under pytest it begins with a copy of a migrated database and of the static files, and does not sync to disk.
    `durable` keeps the syncing. `from_nothing` also leaves all the setup to the product, as in a benchmark.
    """

    copies_setup = False  # tests/conftest.py turns it on.

    def __init__(
        self, up=(ROOT / "run",), manage=(ROOT / "run", "manage"), *, durable=False, from_nothing=False, **environment
    ):
        self.folder = Path(tempfile.mkdtemp(prefix="panel żółć "))
        self.home, self.log = self.folder / "home", self.folder / "output"
        self.url = f"http://127.0.0.1:{free_port()}"
        own = {"PANEL_HOME": str(self.home), "PANEL_BIND": self.url[7:]}
        self.environment = migrated.outside_environment() | own | environment
        self._up, self._manage, self.process = up, manage, None
        if self.copies_setup and not from_nothing:
            migrated.copy_static_files(self.home)
            if "DATABASE_URL" not in environment:
                migrated.copy_database(self.home, durable)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.stop()
        shutil.rmtree(self.folder)

    def start(self):
        with self.log.open("w") as output:
            self.process = subprocess.Popen(
                self._up, env=self.environment, cwd=self.folder, stdout=output, stderr=output
            )
        eventually(lambda: "Ctrl-C" in self.output or self.process.poll() is not None, 120)
        assert self.process.poll() is None, self.output
        return self

    def stop(self):
        if self.process and self.process.poll() is None:
            self.process.send_signal(signal.SIGTERM)
            self.process.wait(60)

    @property
    def output(self):
        return self.log.read_text()

    def password_of(self, email):
        return re.search(rf"{email} +(\S+)", self.output)[1]

    def mails(self, to):
        files = sorted((self.home / "mail").glob("*.eml"))
        sent = [email.message_from_bytes(file.read_bytes(), policy=email.policy.default) for file in files]
        return [mail for mail in sent if mail["To"] == to]

    def processes(self, pattern=""):
        found = []
        for child in psutil.Process(self.process.pid).children(recursive=True):
            with contextlib.suppress(psutil.NoSuchProcess):
                if re.search(pattern, " ".join(child.cmdline())):
                    found.append(child)
        return found

    def run(self, *command, **environment):
        return subprocess.run(
            command, env=self.environment | environment, cwd=self.folder, capture_output=True, text=True
        )

    def manage(self, *arguments):
        done = self.run(*self._manage, *arguments)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def add_customer(self, name="Firma", plan="prepaid", balance="10000", sender="Firma"):
        options = ["--name", name, "--nip", NIP, "--email", f"{name}@example.com", "--plan", plan, "--sender", sender]
        return json.loads(self.manage("add_customer", *options, "--balance", balance, "--json"))

    def call(self, token, path, **body):
        headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
        request = urllib.request.Request(
            f"{self.url}/api/v1{path}", json.dumps(body).encode() if body else None, headers
        )
        with _DIRECT.open(request, timeout=60) as response:
            return json.load(response)

    def counts(self, token, send):
        """Empty while the server is not answering."""
        try:
            return self.call(token, f"/sends/{send['id']}")["counts"]
        except OSError:
            return {}

    @property
    def database_url(self):
        return database_url(load_config(self.environment))

    def sql(self, statement, *parameters):
        """The first value of the result."""
        with psycopg.connect(self.database_url, autocommit=True) as connection:
            cursor = connection.execute(statement, parameters or None)
            return (cursor.fetchone() or [None])[0] if cursor.description else None

    def page(self, path):
        with _DIRECT.open(self.url + path, timeout=5) as response:
            return response.read().decode()

    def is_healthy(self):
        try:
            return bool(self.page("/healthz"))
        except OSError:
            return False


class NodeSmsc:
    """tests/peers/smsc.js, on the npm package `smpp`."""

    @staticmethod
    def require():
        need(shutil.which("node") and (PEERS / "node_modules").exists(), "Node, and `npm install` in tests/peers")

    def __init__(self, port, *flags):
        self._log = tempfile.NamedTemporaryFile()  # noqa: SIM115
        command = ["node", PEERS / "smsc.js", "--port", str(port), "--out", self._log.name, *map(str, flags)]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        assert b"listening" in self.process.stderr.readline()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.process.terminate()
        self.summary = json.loads(self.process.communicate()[0] or "{}").get("summary")
        self._log.close()

    def submits(self, outcome="accepted"):
        lines = map(json.loads, Path(self._log.name).read_text().split("\n")[:-1])
        return [line for line in lines if line["outcome"] == outcome]
