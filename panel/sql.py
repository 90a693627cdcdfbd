"""Plain SQL on Django's connection, for the set-based statements that the ORM cannot write."""

import contextlib
import functools
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import psycopg
from django.db import OperationalError, connection, connections, migrations
from django.db.models import Model, QuerySet

Parameters = Sequence[Any] | Mapping[str, Any] | None


def rows(statement: str, parameters: Parameters = None) -> list[tuple[Any, ...]]:
    """Run a statement and return its rows, or an empty list if it gives none."""
    with connection.cursor() as cursor:
        cursor.execute(statement, parameters)
        return cursor.fetchall() if cursor.description else []


def prepared(statement: str, parameters: Parameters = None, keep_plan: bool = True) -> list[tuple[Any, ...]]:
    """Run a statement as `rows` does, but let each connection parse and plan it only once.

    It is for statements that run all the time. Without `keep_plan` it is planned each time. It still reuses one cursor,
    so large parameters do not pile up until the garbage collector comes.
    """
    wrapper: Any = connections["default"]
    wrapper.ensure_connection()
    wrapper.validate_no_broken_transaction()
    try:
        with wrapper.wrap_database_errors:
            statement, cursor = _cursor_for(wrapper.connection, statement)
            cursor.execute(statement, parameters, prepare=keep_plan)
    except OperationalError:
        if wrapper.health_check_done or wrapper.in_atomic_block:
            raise
        wrapper.close()  # It died between requests. A request's first statement only reads, so it can be repeated.
        return prepared(statement, parameters, keep_plan)
    wrapper.health_check_done = True
    return cursor.fetchall() if cursor.rownumber is not None else []


def _cursor_for(raw: Any, statement: str) -> tuple[str, psycopg.Cursor[Any]]:
    """Return the connection's own cursor for a statement, and the string with which it was first run.

    A cursor keeps its adapters for as long as it is given the very same string.
    """
    kept = vars(raw).setdefault("kept_cursors", {})
    return kept.get(statement) or kept.setdefault(statement, (statement, psycopg.Cursor(raw)))


@functools.cache
def columns(model: type[Model]) -> tuple[str, ...]:
    """List the columns to select for `Model.from_db`. It fits a model with no JSON field."""
    return tuple(f"{model._meta.db_table}.{field.column}" for field in model._meta.concrete_fields)


def new_ids(counts: Mapping[type[Model], int]) -> list[list[int]]:
    """Take that many ids for each model, so that rows which point to each other can be inserted together."""
    arrays = (f"ARRAY(SELECT nextval('{model._meta.db_table}_id_seq') FROM generate_series(1, %s))" for model in counts)
    return list(prepared(f"SELECT {', '.join(arrays)}", list(counts.values()))[0])


def insert_together(rows_by_model: Mapping[type[Model], Sequence[Model]]) -> None:
    """Insert rows of several models with one statement. A row that has no id gets the next one, unknown to us."""
    documents = [as_json([_columns_of(row) for row in rows]) for rows in rows_by_model.values()]
    prepared(_insertion_of(tuple(rows_by_model)), documents)
    for rows_of_model in rows_by_model.values():
        for row in rows_of_model:
            row._state.adding = False
            row._state.db = "default"


def _columns_of(row: Model) -> dict[str, Any]:
    return vars(row) | {"_state": None}


@functools.cache
def _insertion_of(models: tuple[type[Model], ...]) -> str:
    steps = []
    for model in models:
        table = model._meta.db_table
        names = ", ".join(f'"{field.column}"' for field in model._meta.concrete_fields if not field.primary_key)
        steps.append(
            f"""new_{table} AS (
                    INSERT INTO {table} (id, {names}) SELECT coalesce(id, nextval('{table}_id_seq')), {names}
                    FROM json_populate_recordset(NULL::{table}, %s)
                )"""
        )
    return f"WITH {', '.join(steps)} SELECT"


def as_json(value: object) -> str:
    """Write a value as JSON for a statement's parameter. Dates, decimals and the like become strings."""
    return json.dumps(value, default=str, ensure_ascii=False)


def value(statement: str, parameters: Parameters = None) -> Any:
    """Run a statement and return the first column of its first row, or None if it has no rows."""
    found = rows(statement, parameters)
    return found[0][0] if found else None


def id_array(ids: Iterable[int]) -> str:
    """Write ids as a parameter for `%s::bigint[]`. psycopg adapts a long list many times slower than this."""
    return "{" + ",".join(map(str, ids)) + "}"


def text_array(texts: Iterable[str]) -> str:
    """Write texts that need no quoting, such as phone numbers, as a parameter for `%s::text[]`."""
    return "{" + ",".join(texts) + "}"


def copy(table: str, columns: str, records: Iterable[Sequence[Any]]) -> None:
    """Insert many records with COPY. `columns` names their columns, separated by commas."""
    statement = f"COPY {table} ({columns}) FROM STDIN"
    with connection.cursor() as cursor, connection.wrap_database_errors, cursor.copy(statement) as stream:
        for record in records:
            stream.write_row(record)


def lock(name: str, number: int = 0) -> None:
    """Wait for an advisory lock that lasts until the transaction ends."""
    prepared("SELECT pg_advisory_xact_lock(hashtext(%s), %s::int)", [name, number % 2**31])


@contextlib.contextmanager
def try_lock(name: str, number: int = 0) -> Iterator[bool]:
    """Take an advisory lock for the block if it is free, and yield whether it was.

    The lock spans transactions, and dies with the connection.
    """
    key = [name, number % 2**31]
    locked = value("SELECT pg_try_advisory_lock(hashtext(%s), %s::int)", key)
    try:
        yield locked
    finally:
        if locked:
            rows("SELECT pg_advisory_unlock(hashtext(%s), %s::int)", key)


@contextlib.contextmanager
def waiting_lock(name: str) -> Iterator[None]:
    """Wait for an advisory lock, and hold it for the block. It spans transactions, and dies with the connection."""
    rows("SELECT pg_advisory_lock(hashtextextended(%s, 0))", [name])
    try:
        yield
    finally:
        rows("SELECT pg_advisory_unlock(hashtextextended(%s, 0))", [name])


def is_lock_timeout(error: BaseException) -> bool:
    """Tell whether a database error means that a lock could not be had in time."""
    return isinstance(error.__cause__, psycopg.errors.LockNotAvailable)


def in_batches(matching: QuerySet[Any], change: Callable[[QuerySet[Any]], object], size: int = 5000) -> None:
    """Change many rows in short transactions. The change must make them stop matching."""
    while keys := list(matching.order_by().values_list("pk", flat=True)[:size]):
        change(matching.model._base_manager.filter(pk__in=keys))


def append_only(table: str) -> migrations.RunSQL:
    """Return a migration step after which the database itself refuses to change or delete a table's rows."""
    return migrations.RunSQL(
        [
            """CREATE OR REPLACE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
               BEGIN RAISE restrict_violation USING MESSAGE = TG_TABLE_NAME || ' is append-only'; END $$""",
            f"""CREATE TRIGGER append_only BEFORE UPDATE OR DELETE ON {table}
                FOR EACH ROW EXECUTE FUNCTION refuse_change()""",
        ],
        f"DROP TRIGGER append_only ON {table}",
    )
