"""Slow, and needs the package index, so it runs only in CI or with TEST_PACKAGE=1."""

import os
import subprocess
import sys

import pytest

from tests.cast import PHONE
from tests.installation.running import ROOT, Installation
from tests.plain import eventually


@pytest.mark.skipif(not (os.environ.get("CI") or os.environ.get("TEST_PACKAGE")), reason="set TEST_PACKAGE=1 to run it")
def test_a_wheel_runs_outside_the_checkout(tmp_path):
    subprocess.run([sys.executable, "-m", "build", "--outdir", tmp_path, ROOT], check=True)
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv"], check=True)
    install = [sys.executable, "-m", "pip", "--python", tmp_path / "venv", "install", "--quiet", "--no-compile"]
    subprocess.run([*install, *tmp_path.glob("*.whl")], check=True)
    assert not list(tmp_path.glob("venv/lib/*/site-packages/panel/dev"))
    command = tmp_path / "venv/bin/panel-klienta"
    with Installation(up=[command, "up"], manage=[command], from_nothing=True) as product:
        token = product.add_customer()["token"]  # Before the first start, with no server running.
        product.start()
        send = product.call(token, "/sends", to=[PHONE], text="Hello")
        eventually(lambda: product.counts(token, send) == {"delivered": 1})
        assert "Zaloguj się" in product.page("/accounts/login/")
