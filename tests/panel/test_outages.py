"""What /healthz, pages, the API and the gateways answer while nothing can be stored."""

import contextlib
import errno
import shutil
import socket
from collections import namedtuple

import psycopg
import pytest
from django.test import Client

from messaging.reports.tasks import watch_disk
from panel import health, outages, sql
from panel.broker import redis_client
from panel.web import front
from panel.web.spool import MAX_IN_MEMORY, Spool
from tests.cast import PHONE, mails

Usage = namedtuple("Usage", "total used free")
GB = 2**30


@contextlib.contextmanager
def full_disk():
    """PostgreSQL gives the error of a full disk for each new table and each new send."""
    sql.rows("""CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END';
                CREATE TRIGGER no_room BEFORE INSERT ON sends_send FOR EACH ROW EXECUTE FUNCTION no_room();
                CREATE FUNCTION no_table() RETURNS event_trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END';
                CREATE EVENT TRIGGER no_table ON ddl_command_start WHEN TAG IN ('CREATE TABLE AS')
                    EXECUTE FUNCTION no_table()""")
    try:
        yield
    finally:
        sql.rows("DROP FUNCTION no_room, no_table CASCADE")


@contextlib.contextmanager
def read_only():
    sql.rows("SET default_transaction_read_only = on")
    try:
        yield
    finally:
        sql.rows("RESET default_transaction_read_only")


def healthz():
    health._can_store.cache_clear()
    health.report_worker(list(health.QUEUES))
    response = Client().get("/healthz")
    return response.status_code, response.json()


@pytest.mark.parametrize("outage", [full_disk, read_only])
def test_healthz_is_green_only_while_the_database_takes_writes(transactional_db, outage):
    with outage():
        assert healthz() == (503, {"database": False, "broker": True, "workers": True})
    assert healthz() == healthz() == (200, {"database": True, "broker": True, "workers": True})


def test_healthz_answers_while_redis_is_silent(db, settings):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        settings.REDIS_URL = f"redis://127.0.0.1:{silent.getsockname()[1]}/0"
        redis_client.cache_clear()
        try:
            response = Client().get("/healthz")
        finally:
            redis_client.cache_clear()
    assert (response.status_code, response.json()["broker"]) == (503, False)
    health._broker_thread.submit(int).result()


def test_a_send_gets_503_by_the_api_and_by_each_gateway(transactional_db, shop):
    client = Client(raise_request_exception=False, headers={"Authorization": f"Bearer {shop.token}"})
    smsapi = {"to": PHONE, "message": "Hej", "from": "Sklep"}
    with full_disk():
        answers = [
            client.post("/api/v1/sends", {"to": [PHONE], "text": "Hej", "sender": "Sklep"}, "application/json"),
            client.post("/compat/smsapi/sms.do", smsapi),
            client.post("/compat/smsapi/sms.do", smsapi | {"format": "json"}),
            client.post("/compat/serwersms/messages/send_sms", {"phone": PHONE, "text": "Hej", "sender": "Sklep"}),
        ]
    assert {(each.status_code, each["Retry-After"]) for each in answers} == {(503, "30")}
    rest, plain, as_json, serwersms = answers
    assert (rest.json()["code"], plain.content, as_json.json()["error"]) == ("storage_unavailable", b"ERROR:201", 201)
    assert "disk is full" in serwersms.json()["error"]["message"]
    assert shop.listed("/sends", "id") == []


def test_a_page_says_that_nothing_can_be_stored(transactional_db, shop):
    shop.browser.raise_request_exception = False
    with read_only():
        response = shop.browser.post("/imports/", {"pasted": PHONE})
    assert response.status_code == 503
    assert "disk is full or read-only" in response.text


@pytest.mark.parametrize(
    ("path", "said"),
    [("/compat/mm7", "<StatusCode>4006<"), ("/compat/smsapi/contacts", "storage_unavailable"), ("/", "full")],
)
def test_a_body_that_the_web_server_could_not_keep_gets_503(shop, path, said):
    response = shop.browser.post(path, **{front.REFUSAL: outages.cannot_store()})
    assert (response.status_code, said in response.text) == (503, True)


@pytest.mark.parametrize(
    ("error", "code"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), "storage_unavailable"),
        (psycopg.OperationalError("connection failed"), "database_unavailable"),
        (psycopg.errors.AdminShutdown(), "database_unavailable"),
        (psycopg.errors.DeadlockDetected(), None),
        (FileNotFoundError(errno.ENOENT, "No such file"), None),
    ],
)
def test_only_an_outage_is_called_one(error, code):
    assert getattr(outages.refusal_for(error), "code", None) == code


def test_a_spool_leaves_the_last_of_the_disk_to_the_database(monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: Usage(100 * GB, 100 * GB, 2**27))
    with contextlib.closing(Spool()) as spool:
        spool.append(bytes(MAX_IN_MEMORY) + b"end")
        assert spool.read(MAX_IN_MEMORY) == b"end"
        with pytest.raises(OSError, match="nearly full"):
            spool.append(b"x")


@pytest.mark.parametrize(("total", "free", "warnings"), [(100, 9, 1), (100, 11, 0), (1000, 21, 0)])
def test_staff_are_warned_once_a_day_before_the_disk_is_full(staff, monkeypatch, total, free, warnings):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: Usage(total * GB, (total - free) * GB, free * GB))
    watch_disk()
    watch_disk()
    assert len(mails("staff@example.com")) == warnings
    assert staff.get("/admin/").text.count(f"nearly full: {free * 1024} MB are left") == warnings
