"""Remembering what rarely changes, such as a customer's prices, without ever being out of date.

Every write to a watched table makes a trigger replace a row of `panel_revision`, in the same transaction. A write to a
customer's own data replaces that customer's row; a write to shared data, such as a price list, replaces the row that
has no customer. A process keeps a customer's results for as long as both rows stay the same. Unlike a counter, this
makes no writer wait for another.
"""

import contextlib
import functools
from collections.abc import Callable, Collection, Iterator
from contextvars import ContextVar
from typing import Any, NamedTuple, ParamSpec, TypeVar

from django.db import migrations

from panel import sql

MAX_CUSTOMERS = 5000
MAX_RESULTS_OF_A_CUSTOMER = 500

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class _Memory(NamedTuple):
    customer_id: int
    revision: str
    results: dict[object, Any]


_memories: dict[int, _Memory] = {}
_current: ContextVar[_Memory | None] = ContextVar("memory", default=None)


def revision_sql(customer_column: str) -> str:
    """Return the SQL for a customer's revision, so that a query that is made anyway can read it too."""
    rows = "ARRAY(SELECT id FROM panel_revision revision WHERE revision.customer_id {} ORDER BY id)"
    return f"({rows.format('IS NULL')} || {rows.format('= ' + customer_column)})::text"


_REVISIONS = f"SELECT wanted, {revision_sql('wanted')} FROM unnest(%s::bigint[]) wanted"


def revisions_of(customer_ids: Collection[int]) -> dict[int, str]:
    """Read each customer's revision: a text that changes whenever their watched data, or shared data, does."""
    return dict(sql.prepared(_REVISIONS, [sql.id_array(customer_ids)]))


@contextlib.contextmanager
def remembering_for(customer_id: int, revision: str | None = None) -> Iterator[str]:
    """Within this block, `remembered` functions answer as of its start. It gives the revision of that moment.

    The block may ask them only about that customer, and must not write what they read.
    """
    memory = _current.get()
    if revision or memory is None or memory.customer_id != customer_id:
        memory = _memory_of(customer_id, revision or revisions_of([customer_id])[customer_id])
    before = _current.set(memory)
    try:
        yield memory.revision
    finally:
        _current.reset(before)


def _memory_of(customer_id: int, revision: str) -> _Memory:
    memory = _memories.get(customer_id)
    if memory is None or memory.revision != revision:
        if len(_memories) > MAX_CUSTOMERS:
            _memories.clear()
        memory = _Memory(customer_id, revision, {})
        _memories[customer_id] = memory
    return memory


def remembered(read: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Keep the results of a function that reads only watched tables. Threads share them, so nobody may change one."""

    @functools.wraps(read)
    def recall(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        memory = _current.get()
        if memory is None:
            return read(*args, **kwargs)
        key = (read, args, *kwargs.items())
        try:
            return memory.results[key]
        except KeyError:
            if len(memory.results) > MAX_RESULTS_OF_A_CUSTOMER:
                memory.results.clear()
            return memory.results.setdefault(key, read(*args, **kwargs))

    return recall


def watch_table(table: str, events: str = "INSERT OR UPDATE OR DELETE", when: str = "true") -> migrations.RunSQL:
    """Return a migration step that makes a write to a row change its customer's revision.

    A row with no customer changes everybody's. `events` and `when` narrow the trigger down to the writes that matter.
    """
    return migrations.RunSQL(
        f"""CREATE OR REPLACE TRIGGER watched AFTER {events} ON {table}
            FOR EACH ROW WHEN ({when}) EXECUTE FUNCTION note_row_change()""",
        f"DROP TRIGGER watched ON {table}",
    )


def watch_shared_table(table: str) -> migrations.RunSQL:
    """Return a migration step that makes any statement which writes to the table change everybody's revision."""
    return migrations.RunSQL(
        f"""CREATE OR REPLACE TRIGGER watched AFTER INSERT OR UPDATE OR DELETE ON {table}
            EXECUTE FUNCTION note_shared_change()""",
        f"DROP TRIGGER watched ON {table}",
    )
