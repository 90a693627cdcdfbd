"""Dispatch's own records: receipts that came early, and the workers that are alive."""

from django.contrib.postgres.fields import ArrayField
from django.contrib.postgres.indexes import GinIndex
from django.db import models

from messaging.carriers.models import Link


class OrphanReceipt(models.Model):
    """A receipt that matches no part yet: it may have overtaken the response that names its id."""

    link = models.ForeignKey(Link, models.DO_NOTHING, related_name="+", db_index=False, db_constraint=False)
    keys = ArrayField(models.TextField())
    carrier_id = models.CharField()
    from_text = models.BooleanField()
    addresses = ArrayField(models.TextField())
    outcome = ArrayField(models.TextField())
    received_at = models.DateTimeField()

    class Meta:
        indexes = [GinIndex(fields=["keys"], fastupdate=False, name="orphan_by_key")]

    def __str__(self) -> str:
        return self.carrier_id


class Worker(models.Model):
    """A dispatch worker that is or was alive. Those alive share each link's binds."""

    id = models.UUIDField(primary_key=True)
    seen_at = models.DateTimeField()

    def __str__(self) -> str:
        return str(self.id)
