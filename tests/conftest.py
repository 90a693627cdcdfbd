import contextlib
import dataclasses
import os
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from django.core.management import call_command
from django.db import connection
from django.test import Client
from django.utils import translation
from hypothesis import settings as hypothesis_settings

from accounts.models import Operator, User
from messaging.demo.cast import DEMO_OPERATOR
from messaging.sends.writing.writer import gatherer
from panel import sql
from panel.broker import redis_client
from panel.runner.servers import database_url
from tests.cast import Company
from tests.peers.web import WebPeer

hypothesis_settings.register_profile("seeded", derandomize=True, max_examples=200, deadline=None, database=None)
hypothesis_settings.load_profile("seeded")


WITH_INSTALLATIONS = ("browser", "faults", "gateways", "installation")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share a running installation go to one worker, and the slow ones go first."""
    for item in items:
        folder = item.path.parent.name
        item.add_marker(
            pytest.mark.xdist_group(folder if folder in ("browser", "gateways") else f"{folder}.{item.path.stem}")
        )
    items.sort(key=lambda item: item.path.parent.name not in WITH_INSTALLATIONS)


def _load_presets():
    call_command("load_offers")
    call_command("load_messaging")


@pytest.fixture(scope="session")
def django_db_setup(django_db_setup, django_db_blocker):
    with django_db_blocker.unblock():
        # Autovacuum sees no row of a test that will be rolled back, and would tell the planner that there are none.
        for table in connection.introspection.table_names():
            sql.rows(f"ALTER TABLE {table} SET (autovacuum_enabled = false)")
        _load_presets()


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
    """The database of a new installation. A test that commits empties it, so the presets may need loading."""
    settings.EMAIL_BACKEND = "panel.outbox.backend.OutboxBackend"
    redis_client().flushdb()
    _load_presets()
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
