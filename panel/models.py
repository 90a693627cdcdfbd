from django.db import models


class Revision(models.Model):
    """A row that is replaced with every write to a watched table. See `panel.memo`."""

    id = models.UUIDField(primary_key=True)
    customer_id = models.BigIntegerField(null=True, db_index=True)  # Null for data that all customers share.

    def __str__(self) -> str:
        return str(self.id)
