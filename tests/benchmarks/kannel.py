"""Kannel with its file store, against the same SMSC. It takes a request for each message, and calls back receipts."""

import contextlib
import http.client
import shutil
import subprocess
import tempfile
from pathlib import Path
from urllib.parse import quote

from tests.benchmarks.measuring import TEXT, load
from tests.installation.running import NodeSmsc, free_port, need
from tests.plain import eventually

CONFIGURATION = """
group = core
admin-port = {admin}
admin-interface = 127.0.0.1
admin-password = bench
smsbox-port = {boxes}
smsbox-interface = 127.0.0.1
dlr-storage = internal
store-type = file
store-location = "kannel.store"

group = smsc
smsc = smpp
smsc-id = test
host = 127.0.0.1
port = {smsc}
transceiver-mode = true
smsc-username = bench
smsc-password = bench
system-type = ""
max-pending-submits = 100

group = smsbox
bearerbox-host = 127.0.0.1
sendsms-port = {http}
sendsms-interface = 127.0.0.1

group = sendsms-user
username = bench
password = bench
"""
# Prints the time of the last callback.
RECEIVER = """let n = 0; require('http').createServer((_, answer) => {{
    answer.end('ok'); if (++n == {count}) console.log(Date.now() / 1000) }}).listen({port}, '127.0.0.1')"""


def rate(count, receipts):
    """Messages a second, from the first request to the last arrival, or with receipts to the last callback."""
    need(shutil.which("bearerbox"), "Debian's package kannel")
    ports = {name: free_port() for name in ("admin", "boxes", "smsc", "http", "receiver")}
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (folder / "kannel.conf").write_text(CONFIGURATION.format(**ports))

        def start(*command):
            process = subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        def status():
            with (
                contextlib.suppress(OSError),
                contextlib.closing(http.client.HTTPConnection("127.0.0.1", ports["admin"])) as admin,
            ):
                admin.request("GET", "/status.txt?password=bench")
                return admin.getresponse().read().decode()
            return ""

        receiver = start("node", "-e", RECEIVER.format(count=count, port=ports["receiver"]))
        with NodeSmsc(ports["smsc"], "--quiet", "--dlr", "--exit-after", count) as smsc:
            for box, sign in (("bearerbox", "online"), ("smsbox", "smsbox:")):
                start(box, "-v", "2", "kannel.conf")
                eventually(lambda: sign in status())  # noqa: B023
            path = "/cgi-bin/sendsms?username=bench&password=bench&from=Firma&to=48500{nnnn}&text=" + quote(TEXT)
            if receipts:
                path += "&dlr-mask=3&dlr-url=" + quote(f"http://127.0.0.1:{ports['receiver']}/")
            started, _ = load(ports["http"], count, 20, f"GET {path} HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n")
            smsc.process.wait(600)
        assert smsc.summary["accepted"] == count
        return count / ((float(receiver.stdout.readline()) if receipts else smsc.summary["last"]) - started)
