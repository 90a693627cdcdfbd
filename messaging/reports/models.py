from django.db import models

from accounts.models import Customer
from accounts.tenancy import CustomerOwned
from panel.fields import amount_field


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
