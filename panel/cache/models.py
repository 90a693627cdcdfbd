from django.db import models


class Entry(models.Model):
    """A row of Django's database cache, which holds the counts of login attempts and the used two-factor codes.

    They are kept in PostgreSQL so that they hold for every process, whatever happens to Redis. Django reads and writes
    the table itself. It is a model so that migrations, backups and restores treat it as any other.
    """

    cache_key = models.TextField(primary_key=True)
    value = models.TextField()
    expires = models.DateTimeField(db_index=True)

    def __str__(self) -> str:
        return self.cache_key
