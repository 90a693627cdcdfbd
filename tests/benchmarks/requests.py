"""Single-message requests on 16 connections, while the messages are dispatched, beside a bare DRF view."""

import json
import subprocess
import sys
import time

import psutil

from tests.benchmarks.measuring import TEXT, load, medians, product_with_smsc, verdict
from tests.installation.running import ROOT, free_port
from tests.plain import eventually

COUNT, WARM_UP = 10_000, 1000


def rate(port, token):
    body = json.dumps({"to": ["+48500{nnnn}"], "text": TEXT, "sender": "Firma"})
    head = ["POST /api/v1/sends HTTP/1.1", "Host: 127.0.0.1", f"Authorization: Bearer {token}"]
    request = "\r\n".join([*head, "Content-Type: application/json", f"Content-Length: {len(body)}", "", body])
    load(port, WARM_UP, 16, request)
    started, ended = load(port, COUNT, 16, request)
    return COUNT / (ended - started)


def bare_rate(product):
    """On the product's own database, and with its settings for gunicorn."""
    port = free_port()
    environment = product.environment | {"DATABASE_URL": product.database_url, "PANEL_BIND": f"127.0.0.1:{port}"}
    command = [
        sys.executable,
        "-m",
        "gunicorn",
        "--config",
        "python:panel.gunicorn",
        "tests.benchmarks.bare:application()",
    ]
    with subprocess.Popen(command, env=environment, cwd=ROOT) as server:
        try:
            eventually(psutil.Process(server.pid).children)
            return rate(port, "bare")
        finally:
            server.terminate()


def measure():
    with product_with_smsc(True) as product:
        figures = {"bare": bare_rate(product), "ours": rate(product.url.rpartition(":")[2], product.token)}
        ended, delivered = time.time(), "SELECT count(*) FROM sends_message WHERE status = 'delivered'"
        eventually(lambda: product.sql(delivered) == COUNT + WARM_UP, 600)
        return figures | {"ratio": figures["ours"] / figures["bare"], "seconds of backlog": time.time() - ended}


def main(runs=3):
    found = medians(runs, measure)
    print(f"Requests a second: {found['ours']:.0f}, and for the bare view {found['bare']:.0f}.")
    return verdict("Against the bare view", found["ratio"], least=0.6)


if __name__ == "__main__":
    sys.exit(not main(*map(int, sys.argv[1:])))
