import contextlib
import dataclasses
import gc
import os
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import psycopg
import pytest
from django.conf import settings as django_settings
from django.core.management import call_command
from django.db import connection
from django.test import Client, TransactionTestCase
from django.utils import translation
from hypothesis import settings as hypothesis_settings

from accounts.models import Operator, User
from messaging.demo.cast import DEMO_OPERATOR
from messaging.sends.writing.writer import gatherer
from panel import sql
from panel.broker import breaker, redis_client
from panel.runner import postgres
from panel.runner.servers import database_url
from tests.cast import Company
from tests.database import Snapshot
from tests.installation.running import Installation
from tests.peers.web import WebPeer
from tests.plain import eventually

hypothesis_settings.register_profile("seeded", derandomize=True, max_examples=200, deadline=None, database=None)
hypothesis_settings.load_profile("seeded")


# The folders that take longest, in the order in which they start. The rest follow, and fill both workers to the end.
FIRST = ("sweeps", "browser", "faults", "installation", "gateways", "releases")
# The tests of each of these folders share one set-up.
KEPT_TOGETHER = ("sweeps", "browser", "gateways")
TESTS = Path(__file__).parent
# What `./run test quick` takes: the way of a message, and of the money that pays for it.
QUICK = (
    "messaging/text",
    "messaging/sends",
    "messaging/dispatch",
    "billing/test_prices.py",
    "billing/test_ledger.py",
    "billing/test_packages.py",
    "billing/test_closing.py",
)


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(items):
    """Tests that share a running installation go to one worker, and the slow ones go first."""
    for item in items:
        folder = item.path.parent.name
        item.add_marker(pytest.mark.xdist_group(folder if folder in KEPT_TOGETHER else f"{folder}.{item.path.stem}"))
        if _is_quick(item):
            item.add_marker(pytest.mark.quick)
    result = yield  # pytest-django sorts here, and puts the tests that use no test database last.
    items.sort(key=lambda item: _turn_of(item.path.parent.name))
    return result


def _turn_of(folder):
    return FIRST.index(folder) if folder in FIRST else len(FIRST)


def pytest_collection_finish():
    gc.freeze()  # The collector need not walk the loaded code again and again.


def _is_quick(item):
    """Whether a test is under QUICK, and neither commits nor is marked `slow`."""
    database = item.get_closest_marker("django_db")
    commits = "transactional_db" in item.fixturenames or (database and database.kwargs.get("transaction"))
    is_listed = any(item.path.is_relative_to(TESTS / name) for name in QUICK)
    return is_listed and not commits and not item.get_closest_marker("slow")


@pytest.fixture(scope="session", autouse=True)
def _installations_skip_the_first_start():
    Installation.copies_setup = True


@pytest.fixture(scope="session")
def django_db_keepdb(django_db_modify_db_settings, django_db_keepdb):
    """On the embedded server, the test database starts as a copy of the migrated one, and Django keeps that."""
    config = django_settings.CONFIG
    if config.database_url:
        return django_db_keepdb
    with psycopg.connect(database_url(config), autocommit=True) as server:
        name = connection.settings_dict["TEST"]["NAME"] or f"test_{postgres.DATABASE}"
        server.execute(f"CREATE DATABASE {name} TEMPLATE {postgres.DATABASE} STRATEGY file_copy")
    return True


@pytest.fixture(scope="session")
def django_db_setup(django_db_setup, django_db_blocker):
    """Every test starts with the presets of a new installation, also after a test that has committed."""
    with django_db_blocker.unblock():
        # Autovacuum sees no row of a test that will be rolled back, and would tell the planner that there are none.
        for table in connection.introspection.table_names():
            sql.rows(f"ALTER TABLE {table} SET (autovacuum_enabled = false)")
        call_command("load_offers")
        call_command("load_messaging")
        snapshot = Snapshot()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(TransactionTestCase, "_fixture_teardown", lambda test: snapshot.restore())
        yield


@pytest.fixture(autouse=True)
def _no_writer_left():
    yield
    gatherer.close()


@pytest.fixture(autouse=True)
def _english():
    with translation.override("en"):
        yield


@pytest.fixture
def presets(db, settings):
    """The database of a new installation, with an operator who can invoice."""
    settings.EMAIL_BACKEND = "panel.outbox.backend.OutboxBackend"
    eventually(lambda: not breaker.is_tripped)  # An earlier test may have cut Redis off.
    redis_client().flushdb()
    Operator.objects.update_or_create(DEMO_OPERATOR, id=1)


@pytest.fixture
def clock(time_machine):
    """Sets the time in Warsaw: clock("2027-03-15 10:00")."""

    def move_to(text):
        time_machine.move_to(datetime.fromisoformat(text).replace(tzinfo=ZoneInfo("Europe/Warsaw")).astimezone(UTC))

    return move_to


@pytest.fixture
def company(presets):
    """Makes customers: company("abonament-2000"), company(balance="0.16")."""
    return Company


@pytest.fixture
def shop(company):
    """A prepaid customer with 100.00 and the sender Sklep."""
    return company()


@pytest.fixture
def staff(presets):
    """A superuser's browser."""
    client = Client()
    client.cookies["django_language"] = "en"
    client.force_login(User.objects.create_superuser("staff@example.com"))
    session = client.session
    session.set_expiry(datetime(2100, 1, 1, tzinfo=UTC))  # A test may move the clock.
    session.save()
    return client


@pytest.fixture(autouse=True)
def _no_swallowed_faults(caplog):
    """A periodic job logs a fault and goes on, which must not let a test pass."""
    yield
    assert not [each.exc_text for each in caplog.get_records("call") if each.name == "panel.celery" and each.exc_info]


@pytest.fixture
def configure(settings):
    """Changes what the environment would set."""

    def change(**values):
        settings.CONFIG = dataclasses.replace(settings.CONFIG, **values)

    return change


@pytest.fixture
def web(configure):
    """Makes HTTP servers on loopback, which the operator has allowed."""
    configure(allowed_networks=("127.0.0.1/32",))
    with contextlib.ExitStack() as stack:
        yield lambda *arguments: stack.enter_context(WebPeer(*arguments))


@pytest.fixture
def outside_servers(transactional_db, settings):
    """The settings of an installation on the tests' own servers, with an empty database."""
    name = f"outside_{os.getpid()}"
    sql.rows(f"CREATE DATABASE {name}")
    yield {
        "DATABASE_URL": database_url(settings.CONFIG).rpartition("/")[0] + f"/{name}",
        "REDIS_URL": settings.REDIS_URL,
    }
    sql.rows(f"DROP DATABASE {name} WITH (FORCE)")
