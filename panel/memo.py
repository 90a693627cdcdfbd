"""Remembering what rarely changes, such as prices, without ever being out of date.

A trigger gives the table of revisions a new row whenever a watched table is written to, in the same transaction.
A process keeps results for as long as that table stays the same. Unlike a counter, it makes no writer wait.
"""

import contextlib
import functools
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar

from django.db import migrations

from panel import sql

REVISION = "(SELECT array_agg(id ORDER BY id)::text FROM panel_revision)"
MOST_RESULTS = 20_000

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
_results: ContextVar[dict[object, Any] | None] = ContextVar("results", default=None)


@functools.lru_cache(maxsize=2)
def _results_of(revision: str) -> dict[object, Any]:
    return {}


@contextlib.contextmanager
def remembering(revision: str | None = None) -> Iterator[None]:
    """Within it, `remembered` functions answer as of its start. It must not write what they read."""
    if (results := _results.get()) is None and (revision := revision or sql.prepared(f"SELECT {REVISION}")[0][0]):
        results = _results_of(revision)
    before = _results.set(results)
    try:
        yield
    finally:
        _results.reset(before)


def remembered(read: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For a function that reads only watched tables. Threads share its result, so nobody may change that."""

    @functools.wraps(read)
    def recall(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        if (results := _results.get()) is None:
            return read(*args, **kwargs)
        try:
            return results[key := (read, args, *kwargs.items())]
        except KeyError:
            if len(results) > MOST_RESULTS:
                results.clear()
            return results.setdefault(key, read(*args, **kwargs))

    return recall


def watch(table: str) -> migrations.RunSQL:
    """A migration step."""
    return migrations.RunSQL(
        [
            """CREATE OR REPLACE FUNCTION note_revision() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
                   DELETE FROM panel_revision WHERE id IN (SELECT id FROM panel_revision FOR UPDATE SKIP LOCKED);
                   INSERT INTO panel_revision VALUES (gen_random_uuid());
                   RETURN NULL;
               END $$""",
            f"CREATE TRIGGER watched AFTER INSERT OR UPDATE OR DELETE ON {table} EXECUTE FUNCTION note_revision()",
        ],
        f"DROP TRIGGER watched ON {table}",
    )
