"""Putting the test database back after a test that commits."""

from django.core.management.color import no_style
from django.db import connection, transaction

REFILLED_BY_TRIGGERS = {"panel_revision"}


class Snapshot:
    """The rows of every table. Copying them back is much quicker than making the permissions and presets again."""

    def __init__(self):
        self.tables = connection.introspection.django_table_names(only_existing=True, include_views=False)
        self.rows = {}
        with connection.cursor() as cursor:
            for table in set(self.tables) - REFILLED_BY_TRIGGERS:
                with cursor.copy(f"COPY {table} TO STDOUT") as copy:
                    if content := b"".join(copy):
                        self.rows[table] = content

    def restore(self):
        with transaction.atomic(), connection.cursor() as cursor:
            for statement in connection.ops.sql_flush(no_style(), self.tables):
                cursor.execute(statement)
            for table, content in self.rows.items():
                with cursor.copy(f"COPY {table} FROM STDIN") as copy:
                    copy.write(content)
