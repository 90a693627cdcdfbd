"""Plain SQL on Django's connection, for the set-based statements that the ORM cannot write."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from django.db import connection, migrations
from django.db.models import QuerySet

Parameters = Sequence[Any] | Mapping[str, Any] | None


def rows(statement: str, parameters: Parameters = None) -> list[tuple[Any, ...]]:
    with connection.cursor() as cursor:
        cursor.execute(statement, parameters)
        return cursor.fetchall() if cursor.description else []


def value(statement: str, parameters: Parameters = None) -> Any:
    found = rows(statement, parameters)
    return found[0][0] if found else None


def id_array(ids: Iterable[int]) -> str:
    """A parameter for `%s::bigint[]`. psycopg adapts a long list many times slower than this."""
    return "{" + ",".join(map(str, ids)) + "}"


def text_array(texts: Iterable[str]) -> str:
    """A parameter for `%s::text[]`, from texts that need no quoting, such as phone numbers."""
    return "{" + ",".join(texts) + "}"


def copy(table: str, columns: str, records: Iterable[Sequence[Any]]) -> None:
    statement = f"COPY {table} ({columns}) FROM STDIN"
    with connection.cursor() as cursor, connection.wrap_database_errors, cursor.copy(statement) as stream:
        for record in records:
            stream.write_row(record)


def lock(name: str, number: int = 0) -> None:
    """Wait for an advisory lock that lasts until the transaction ends."""
    rows("SELECT pg_advisory_xact_lock(hashtext(%s), %s::int)", [name, number % 2**31])


@contextlib.contextmanager
def try_lock(name: str, number: int = 0) -> Iterator[bool]:
    """An advisory lock, if it is free, that spans transactions and dies with the connection."""
    key = [name, number % 2**31]
    locked = value("SELECT pg_try_advisory_lock(hashtext(%s), %s::int)", key)
    try:
        yield locked
    finally:
        if locked:
            rows("SELECT pg_advisory_unlock(hashtext(%s), %s::int)", key)


def in_batches(matching: QuerySet[Any], change: Callable[[QuerySet[Any]], object], size: int = 5000) -> None:
    """Change many rows in short transactions. The change must make them stop matching."""
    while keys := list(matching.order_by().values_list("pk", flat=True)[:size]):
        change(matching.model._base_manager.filter(pk__in=keys))


def append_only(table: str) -> migrations.RunSQL:
    """A migration step after which the database itself refuses to change or delete a table's rows."""
    return migrations.RunSQL(
        [
            """CREATE OR REPLACE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
               BEGIN RAISE restrict_violation USING MESSAGE = TG_TABLE_NAME || ' is append-only'; END $$""",
            f"""CREATE TRIGGER append_only BEFORE UPDATE OR DELETE ON {table}
                FOR EACH ROW EXECUTE FUNCTION refuse_change()""",
        ],
        f"DROP TRIGGER append_only ON {table}",
    )
