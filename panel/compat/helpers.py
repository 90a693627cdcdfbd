"""Version 1's helpers from the package `panel`."""

import contextlib
import threading
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, Generic, TypeVar

from django.db import migrations
from django.db.models import Model

Item = TypeVar("Item")
Result = TypeVar("Result")

REVISION = "(SELECT array_agg(id ORDER BY id)::text FROM panel_revision)"
LONGEST_WAIT = 0.015
MOST_KEYS = 1000
PASSWORD_STATUS = 3
UNREADABLE_STATUS = 4


@contextlib.contextmanager
def remembering(revision: str | None = None) -> Iterator[None]:
    """It names no customer, so nothing is remembered, and every answer is fresh."""
    yield


def watch(table: str) -> migrations.RunSQL:
    """A step of a released migration: any write to the table changes everybody's revision."""
    return migrations.RunSQL(
        [
            """CREATE OR REPLACE FUNCTION note_revision() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
                   DELETE FROM panel_revision WHERE id IN (SELECT id FROM panel_revision FOR UPDATE SKIP LOCKED);
                   INSERT INTO panel_revision VALUES (gen_random_uuid());
                   RETURN NULL;
               END $$""",
            f"CREATE TRIGGER watched AFTER INSERT OR UPDATE OR DELETE ON {table} EXECUTE FUNCTION note_revision()",
        ],
        f"DROP TRIGGER IF EXISTS watched ON {table}",
    )


def next_id(model: type[Model]) -> str:
    return f"nextval('{model._meta.db_table}_id_seq')"


def insertion(model: type[Model], source: str, column: str, **expressions: str) -> str:
    """SQL that inserts the rows in a JSON column of `source`, each made by `row_of`. `expressions` overrule fields."""
    fields = model._meta.concrete_fields
    names = [str(field.column) for field in fields if not field.primary_key or field.column in expressions]
    return f"""INSERT INTO {model._meta.db_table} ({", ".join(f'"{name}"' for name in names)})
               SELECT {", ".join(expressions.get(name, f"new.{name}") for name in names)}
               FROM {source}, json_populate_record(NULL::{model._meta.db_table}, {source}.{column}) new RETURNING id"""


def row_of(instance: Model) -> dict[str, Any]:
    return vars(instance) | {"_state": None}


class Combiner(Generic[Item, Result]):
    """Gives each item to `work` as a group of its own, one at a time for a key. `panel.gathering` forms real groups."""

    def __init__(self, work: Callable[[Sequence[Item]], Sequence[Result]]) -> None:
        self._work = work
        self._locks = [threading.RLock() for _ in range(MOST_KEYS)]

    def __call__(self, key: Hashable, item: Item) -> Result:
        with self._locks[hash(key) % MOST_KEYS]:
            return self._work([item])[0]
