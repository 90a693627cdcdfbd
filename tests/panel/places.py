import contextlib

from django.db import connection


@contextlib.contextmanager
def places_taken(work, count):
    """As if other workers were at it."""
    with contextlib.closing(connection.copy()) as other, other.cursor() as cursor:
        for number in range(count):
            cursor.execute("SELECT pg_advisory_lock(hashtext(%s), %s::int)", [f"place:{work}", number])
        yield
        cursor.execute("SELECT pg_advisory_unlock_all()")
