"""No worker runs here, so the addresses that schemathesis invents are never called."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from django.core.servers.basehttp import WSGIRequestHandler

CHECKS = ("not_a_server_error", "status_code_conformance", "content_type_conformance", "response_schema_conformance")


@pytest.mark.django_db(transaction=True)
def test_schemathesis_finds_no_server_error_and_no_departure(shop, live_server, tmp_path, monkeypatch):
    # Django's test server writes headers and body apart, and TCP would hold each body back for 40 ms.
    monkeypatch.setattr(WSGIRequestHandler, "disable_nagle_algorithm", True)
    shop.buy("sms-500")
    shop.load("Telefon;Imię\n500600700;Ala", group="Klienci")
    shop.deliver(2)
    options = {
        "header": f"Authorization: Bearer {shop.token}",
        "checks": ",".join(CHECKS),
        "phases": os.environ.get("TEST_PHASES", "examples,fuzzing"),
        "max-examples": os.environ.get("TEST_EXAMPLES", 8),
        "mode": "all",
        "seed": 1,
        "generation-database": "none",
    }
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{live_server.url}/api/v1/schema", "--no-shrink"]
    done = subprocess.run(
        [*command, *(f"--{name}={value}" for name, value in options.items())],
        cwd=tmp_path,
        env={"NO_COLOR": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout
