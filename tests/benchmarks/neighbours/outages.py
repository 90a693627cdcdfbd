"""Scenes in which a server that the installation needs fails, and comes back."""

import contextlib
import math
import signal
import time

import psycopg
import requests
from psycopg import sql

from tests.benchmarks.neighbours.figures import Figure
from tests.benchmarks.neighbours.quiet import CAMPAIGN
from tests.plain import eventually

MAX_LOGIN_SECONDS, MAX_ALARM_SECONDS, MAX_RECOVERY_SECONDS = 3, 5, 10
FULL_DISK_SECONDS = 6

_FULL_DISK_SCHEMA = """
    CREATE SCHEMA benchmark;
    CREATE TABLE benchmark.disk AS SELECT false AS is_full;
    CREATE FUNCTION benchmark.check_room() RETURNS void LANGUAGE plpgsql AS $$ BEGIN
        IF (SELECT is_full FROM benchmark.disk) THEN
            RAISE disk_full USING MESSAGE = 'could not extend file: No space left on device';
        END IF;
    END $$;
    CREATE FUNCTION benchmark.before_write() RETURNS trigger LANGUAGE plpgsql
        AS $$ BEGIN PERFORM benchmark.check_room(); RETURN NULL; END $$;
    CREATE FUNCTION benchmark.before_new_table() RETURNS event_trigger LANGUAGE plpgsql
        AS $$ BEGIN PERFORM benchmark.check_room(); END $$;
    CREATE EVENT TRIGGER full_disk ON ddl_command_start WHEN TAG IN ('CREATE TABLE', 'CREATE TABLE AS')
        EXECUTE FUNCTION benchmark.before_new_table()"""
_TABLE_TRIGGER = sql.SQL(
    "CREATE TRIGGER full_disk BEFORE INSERT OR UPDATE ON {} EXECUTE FUNCTION benchmark.before_write()"
)


def redis_down(stage):
    """Redis is stopped."""
    stage.redis.stop()
    try:
        return _watch_with_login(stage)
    finally:
        stage.redis.start()


def redis_frozen(stage):
    """Redis keeps its connections and answers nothing."""
    stage.redis.process.send_signal(signal.SIGSTOP)
    try:
        return _watch_with_login(stage)
    finally:
        stage.redis.process.send_signal(signal.SIGCONT)


def _watch_with_login(stage):
    def time_login():
        start = time.monotonic()
        try:
            stage.quiet.customer.log_in().submit(
                "/settings/", add_country_code="on", hours_from="8:00", hours_until="20:00"
            )
        except (AssertionError, requests.RequestException):
            return math.inf
        return time.monotonic() - start

    return [Figure("Logging in and saving a form, s", stage.watch(12, during=time_login), MAX_LOGIN_SECONDS)]


def full_disk(stage):
    """During a campaign, PostgreSQL answers every write as it does on a full disk. Delays count once that is over."""

    def health():
        return stage.quiet.customer.request("GET", "/healthz", timeout=10).status_code

    first = len(stage.quiet.messages)
    with _disk_that_can_fill(stage.product) as set_full:
        assert stage.quiet.send(CAMPAIGN, 5000) == 202
        set_full(True)
        end = time.monotonic() + FULL_DISK_SECONDS
        alarm = _seconds_until(lambda: health() == 503, MAX_ALARM_SECONDS)
        statuses = [stage.quiet.send()]
        while time.monotonic() < end:
            time.sleep(0.2)
            statuses.append(stage.quiet.send())
        set_full(False)
        recovery = _seconds_until(lambda: health() == 200, 60)
    stage.quiet.wait_for(stage.quiet.messages[first:], 60)
    stage.watch(4)
    return [
        Figure("Until /healthz answers 503, s", alarm, MAX_ALARM_SECONDS),
        Figure("Sends answered with anything but 503", sum(status != 503 for status in statuses), 0),
        Figure("Until /healthz answers 200 again, s", recovery, MAX_RECOVERY_SECONDS),
    ]


@contextlib.contextmanager
def _disk_that_can_fill(product):
    """Yields a switch for triggers that raise `disk_full` for a write or a new table. No real disk is filled."""
    with psycopg.connect(product.database_url, autocommit=True) as connection:
        connection.execute(_FULL_DISK_SCHEMA)
        tables = connection.execute("SELECT tablename FROM pg_tables WHERE schemaname = 'public'").fetchall()
        for (table,) in tables:
            connection.execute(_TABLE_TRIGGER.format(sql.Identifier(table)))

        def set_full(is_full):
            connection.execute("UPDATE benchmark.disk SET is_full = %s", [is_full])

        try:
            yield set_full
        finally:
            set_full(False)
            for (table,) in tables:  # One at a time, because locking them all could deadlock with the product.
                connection.execute(sql.SQL("DROP TRIGGER full_disk ON {}").format(sql.Identifier(table)))
            connection.execute("DROP SCHEMA benchmark CASCADE")


def _seconds_until(condition, patience):
    start = time.monotonic()
    try:
        eventually(condition, patience)
    except AssertionError:
        return math.inf
    return time.monotonic() - start
