"""An IMAP server on loopback, from the package pymap."""

import contextlib
import imaplib
import subprocess
import sys
from pathlib import Path

from tests.plain import eventually

USER, PASSWORD = "sms", "tajne"


class Mailbox:
    def __init__(self, port):
        self.port, self.url = port, f"imap://{USER}:{PASSWORD}@127.0.0.1:{port}"

    def __enter__(self):
        listening = ["--host", "127.0.0.1", "--port", str(self.port), "--no-tls"]
        only_imap = ["--no-service", "admin", "--no-service", "managesieve"]
        in_memory = ["dict", "--demo-user", USER, "--demo-password", PASSWORD]
        self._server = subprocess.Popen([Path(sys.executable).with_name("pymap"), *listening, *only_imap, *in_memory])
        return self

    def __exit__(self, *error):
        self._server.terminate()
        self._server.wait()

    def deliver(self, mail):
        with eventually(self._connect) as connection:
            connection.login(USER, PASSWORD)
            connection.append("INBOX", None, None, mail.as_bytes())

    def _connect(self):
        with contextlib.suppress(ConnectionRefusedError):
            return imaplib.IMAP4("127.0.0.1", self.port)
