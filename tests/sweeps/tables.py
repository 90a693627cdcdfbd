"""Telling what a request changed in the database, and taking that back."""

import contextlib
import functools
from pathlib import Path

from django.conf import settings
from django.db import connection, transaction

from panel import sql

# These change at any request, or only record one.
BOOKKEEPING = {"django_session", "usersessions_usersession", "cache_entry", "forms_sentform", "panel_revision"}
LOGS = {"accounts_auditevent", "django_admin_log"}


@functools.cache
def _summary_of_every_table():
    one = "SELECT '{0}', count(*), sum(hashtextextended(each::text, 0)) FROM {0} AS each"
    return " UNION ALL ".join(map(one.format, connection.introspection.table_names()))


def state():
    """Each table's number of rows, and a checksum of them."""
    return {table: (count, checksum) for table, count, checksum in sql.prepared(_summary_of_every_table())}


def changes_since(before):
    """The tables that have changed, each with the number of rows that it has gained."""
    changed = {table: now[0] - before[table][0] for table, now in state().items() if now != before[table]}
    return {table: gained for table, gained in changed.items() if table not in BOOKKEEPING}


@contextlib.contextmanager
def undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


class Copy:
    """The committed rows of every table. It puts back only the tables that differ, which takes milliseconds."""

    def __init__(self):
        self.state, self.rows = state(), {}
        with connection.cursor() as cursor:
            for table in self.state:
                with cursor.copy(f"COPY {table} TO STDOUT") as copy:
                    self.rows[table] = b"".join(copy)

    def restore(self):
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("SET LOCAL session_replication_role = replica")  # No trigger or foreign key is checked.
            for table in [table for table, now in state().items() if now != self.state[table]]:
                cursor.execute(f"DELETE FROM {table}")
                with cursor.copy(f"COPY {table} FROM STDIN") as copy:
                    copy.write(self.rows[table])


@contextlib.contextmanager
def files_kept():
    """Put back the uploaded files that the block deletes."""
    stored = {path: path.read_bytes() for path in Path(settings.MEDIA_ROOT).rglob("*") if path.is_file()}
    try:
        yield
    finally:
        for path, content in stored.items():
            if not path.exists():
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content)
