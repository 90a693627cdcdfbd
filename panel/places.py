"""Limiting how many workers do one kind of work at once, on all machines together."""

import contextlib
from collections.abc import Iterator

from panel import sql


@contextlib.contextmanager
def try_place(work: str, places: int) -> Iterator[bool]:
    """Hold one of the places for some work, if one is free. A worker that dies gives its place up."""
    for number in range(places):
        with sql.try_lock(f"place:{work}", number) as locked:
            if locked:
                yield True
                return
    yield False
