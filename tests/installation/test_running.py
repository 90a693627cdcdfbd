import contextlib
import socket

import psutil
import pytest

from panel.runner.children import is_alive
from tests.cast import PHONE
from tests.installation.running import ROOT, Installation
from tests.plain import eventually


@pytest.fixture(scope="module")
def product():
    with Installation(from_nothing=True, PANEL_DEMO="0") as installation:
        installation.start().token = installation.add_customer()["token"]
        yield installation


def assert_sends(product):
    eventually(product.is_healthy, 60)
    send = product.call(product.token, "/sends", to=[PHONE], text="Hello")
    eventually(lambda: product.counts(product.token, send) == {"delivered": 1}, 60)


def test_a_start_prints_the_address_and_logins_and_no_warning(product):
    assert product.url in product.output
    assert len(product.password_of("admin@example.com")) > 12
    assert "WARNING" not in product.output.upper().partition("SETTING UP")[2]
    assert product.home.stat().st_mode & 0o077 == 0


def test_a_second_start_and_a_busy_port_get_one_line(product):
    assert product.run(ROOT / "run").stderr.splitlines() == [
        f"panel-klienta: Already running from {product.home}. Set PANEL_HOME to start another."
    ]
    done = product.run(ROOT / "run", PANEL_HOME=str(product.folder / "other"))
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
    assert "Address already in use" in done.stderr


def test_a_database_that_cannot_be_reached_gets_one_line(product):
    with socket.socket() as closed, Installation(from_nothing=True) as other:
        closed.bind(("127.0.0.1", 0))
        done = other.run(ROOT / "run", DATABASE_URL=f"postgres://u:hunter2@127.0.0.1:{closed.getsockname()[1]}/db")
    (line,) = done.stderr.splitlines()
    assert "Cannot reach PostgreSQL at DATABASE_URL" in line
    assert "hunter2" not in line


def test_every_child_that_dies_is_restarted(product):
    children = psutil.Process(product.process.pid).children()
    assert len(children) == 7
    for child in children:
        child.kill()
    eventually(lambda: len(set(psutil.Process(product.process.pid).children()) - set(children)) == 7, 60)
    assert_sends(product)


def test_a_start_after_kill_9_recovers_and_a_stop_leaves_nothing_behind(product):
    old = product.processes()
    for process in [*old[::2], psutil.Process(product.process.pid)]:
        with contextlib.suppress(psutil.NoSuchProcess):  # It may have ended with its parent.
            process.kill()
    product.process.wait()
    assert_sends(product.start())
    new = product.processes()
    product.stop()
    assert product.process.returncode == 0
    eventually(lambda: not any(is_alive(process.pid) for process in old + new))
    assert "add up" in product.manage("check_ledger")


def test_the_same_code_runs_on_outside_servers(outside_servers):
    with Installation(**outside_servers) as product:
        product.start().token = product.add_customer()["token"]
        assert_sends(product)
        assert product.processes("postgres|valkey") == []
        assert "demo" not in product.output
