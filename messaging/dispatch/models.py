from django.contrib.postgres.fields import ArrayField
from django.contrib.postgres.indexes import GinIndex
from django.db import models
from django.db.models import Q

from accounts.models import Customer
from accounts.tenancy import CustomerOwned
from messaging.carriers.models import Link
from messaging.sends.models import Send


class Priority(models.IntegerChoices):
    EXPRESS = 0
    SINGLE = 1
    CAMPAIGN = 2


class Batch(CustomerOwned):
    """The queue. Every queued message is in exactly one batch, which is deleted when they have all left."""

    customer = models.ForeignKey(Customer, models.PROTECT, related_name="+", db_index=False, db_constraint=False)
    send = models.ForeignKey(Send, models.PROTECT, related_name="+")
    lane = models.CharField(db_collation="C")
    priority = models.PositiveSmallIntegerField(choices=Priority)
    message_ids = ArrayField(models.BigIntegerField())
    not_before = models.DateTimeField(null=True)  # Null while its send is held.
    own_time = models.DateTimeField(null=True)  # That of its messages. No change of pace brings it before this.
    expires_at = models.DateTimeField()
    attempts = models.PositiveSmallIntegerField(default=0)
    lease = models.UUIDField(null=True)  # That of the bind which is sending it.
    link = models.ForeignKey(Link, models.SET_NULL, null=True, related_name="+", db_index=False)

    class Meta:
        indexes = [
            models.Index(
                fields=["priority", "customer", "lane", "not_before", "id"],
                condition=Q(lease=None, not_before__isnull=False),
                name="batch_waiting",
            )
        ]

    def __str__(self) -> str:
        return f"{len(self.message_ids)} of send {self.send_id}"


class Part(models.Model):
    """A part that a carrier accepted. Its state is a message status, and `sent` while it awaits a receipt."""

    pk = models.CompositePrimaryKey("message_id", "number")
    message_id = models.BigIntegerField()
    number = models.PositiveSmallIntegerField()
    total = models.PositiveSmallIntegerField()  # Of the parts in which its message was handed over.
    link = models.ForeignKey(Link, models.DO_NOTHING, related_name="+", db_index=False, db_constraint=False)
    carrier_id = models.CharField()
    # The id as receipts are matched by it. Null once none is awaited, which keeps the index small.
    key = models.CharField(null=True, db_collation="C")  # noqa: DJ001
    state = models.CharField()
    accepted_at = models.DateTimeField()

    class Meta:
        indexes = [models.Index(fields=["link", "key"], condition=Q(key__isnull=False), name="part_awaited")]

    def __str__(self) -> str:
        return self.carrier_id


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
