"""The queue's batches, and the counts of messages that have left it."""

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q

from accounts.models import Customer
from accounts.tenancy import CustomerOwned
from messaging.carriers.models import Link
from messaging.sends.models import Send
from panel.fields import amount_field


class Priority(models.IntegerChoices):
    """The order in which batches leave. A lower number goes first."""

    EXPRESS = 0
    SINGLE = 1
    CAMPAIGN = 2


class Batch(CustomerOwned):
    """A row of the queue: some messages of one send that take the same route.

    Every queued message is in exactly one batch, which is deleted when they have all left.
    """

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
        app_label = "dispatch"  # Its table, migrations and permissions have this name.
        indexes = [
            models.Index(
                fields=["priority", "customer", "lane", "not_before", "id"],
                condition=Q(lease=None, not_before__isnull=False),
                name="batch_waiting",
            )
        ]

    def __str__(self) -> str:
        return f"{len(self.message_ids)} of send {self.send_id}"


class Tally(CustomerOwned):
    """Counts of messages that have left the queue, kept in step with them so that reports never read millions."""

    customer = models.ForeignKey(Customer, models.DO_NOTHING, "+", db_constraint=False, db_index=False)
    day = models.DateField()  # On which they left, in the operator's zone.
    send_id = models.BigIntegerField()  # 0 for all small sends together.
    type = models.CharField()
    sender = models.CharField()
    country = models.CharField()
    network = models.CharField()
    status = models.CharField()
    reason = models.CharField()
    count = models.BigIntegerField()
    parts = models.BigIntegerField()
    cost = amount_field("cost")

    class Meta:
        app_label = "reports"  # Its table, migrations and permissions have this name.
        indexes = [
            models.Index(fields=["send_id"], condition=models.Q(send_id__gt=0), name="tally_by_send"),
            models.Index(fields=["day"], name="tally_by_day"),
        ]
        constraints = [
            models.UniqueConstraint(
                fields=["customer", "day", "send_id", "type", "sender", "country", "network", "status", "reason"],
                name="tally_once",
            )
        ]

    def __str__(self) -> str:
        return f"{self.day} {self.status}: {self.count}"
