from django.db import models


class Revision(models.Model):
    """Its few rows change with every write to a watched table. See `panel.memo`."""

    id = models.UUIDField(primary_key=True)

    def __str__(self) -> str:
        return str(self.id)
