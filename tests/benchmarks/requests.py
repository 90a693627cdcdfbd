"""Single-message requests on 16 connections, while the messages are dispatched, beside a bare DRF view."""

import contextlib
import json
import subprocess
import sys
import time

import psutil

from tests.benchmarks.measuring import TEXT, load, medians, product_with_smsc, verdict
from tests.installation.running import ROOT, free_port
from tests.plain import eventually

# The two take turns, so that a change in the machine's speed falls on both.
ROUNDS, COUNT, WARM_UP = 10, 1000, 1000


def seconds_for(count, port, token):
    body = json.dumps({"to": ["+48500{nnnn}"], "text": TEXT, "sender": "Firma"})
    head = ["POST /api/v1/sends HTTP/1.1", "Host: 127.0.0.1", f"Authorization: Bearer {token}"]
    request = "\r\n".join([*head, "Content-Type: application/json", f"Content-Length: {len(body)}", "", body])
    started, ended = load(port, count, 16, request)
    return ended - started


@contextlib.contextmanager
def bare_server(product):
    """On the product's own database, and with its settings for gunicorn. Gives its port."""
    port = free_port()
    environment = product.environment | {"DATABASE_URL": product.database_url, "PANEL_BIND": f"127.0.0.1:{port}"}
    gunicorn = [sys.executable, "-m", "gunicorn", "--config", "python:panel.gunicorn"]
    with subprocess.Popen([*gunicorn, "tests.benchmarks.bare:application()"], env=environment, cwd=ROOT) as server:
        try:
            eventually(psutil.Process(server.pid).children)
            yield port
        finally:
            server.terminate()


def one_round(product, bare_port, count):
    """Seconds for the bare view, for ours, and for our last receipts to be stored after that."""
    bare = seconds_for(count, bare_port, "bare")
    ours = seconds_for(count, product.url.rpartition(":")[2], product.token)
    ended = time.time()
    eventually(lambda: not product.sql("SELECT count(*) FROM sends_message WHERE status <> 'delivered'"), 600)
    return bare, ours, time.time() - ended


def measure():
    with product_with_smsc(True) as product, bare_server(product) as port:
        one_round(product, port, WARM_UP)
        bare, ours, backlog = zip(*(one_round(product, port, COUNT) for _ in range(ROUNDS)), strict=True)
        assert product.sql("SELECT count(*) FROM sends_message") == WARM_UP + ROUNDS * COUNT
    rates = {"bare": ROUNDS * COUNT / sum(bare), "ours": ROUNDS * COUNT / sum(ours)}
    return rates | {"ratio": sum(bare) / sum(ours), "longest backlog in seconds": max(backlog)}


def main(runs=3):
    found = medians(runs, measure)
    print(f"Requests a second: {found['ours']:.0f}, and for the bare view {found['bare']:.0f}.")
    return verdict("Against the bare view", found["ratio"], least=0.6)


if __name__ == "__main__":
    sys.exit(not main(*map(int, sys.argv[1:])))
