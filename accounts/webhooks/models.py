"""The addresses at which customers hear of events, and the deliveries to them."""

import base64
import os
from typing import Any

from django.contrib.postgres.fields import ArrayField
from django.core.exceptions import EmptyResultSet
from django.db import models
from django.db.models import Q, QuerySet
from django.db.models.signals import pre_delete
from django.dispatch import receiver
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from accounts.models import User
from accounts.tenancy import CustomerOwned
from panel import fields, sql
from panel.redaction import without_credentials


class Topic(models.TextChoices):
    """A kind of event that an endpoint can ask for."""

    STATUS = "message.status", _("A message's status changed")
    RECEIVED = "message.received", _("A message came in")
    OPT_OUT = "opt_out.created", _("Someone opted out")
    USAGE = "usage.threshold", _("Use reached 80, 90 or 100 percent")


def new_signing_key() -> str:
    """Make a secret for signing an endpoint's requests, encrypted for storing."""
    return fields.encrypt("whsec_" + base64.b64encode(os.urandom(32)).decode())


class Endpoint(CustomerOwned):
    """Where a customer hears of events. One with no topics hears only of what names it."""

    url = models.CharField(_("address"), max_length=1000)
    topics = ArrayField(models.CharField(choices=Topic), verbose_name=_("events"), default=list)
    style = models.CharField(default="standard")  # The form of its requests: see `styles`.
    batch_size = models.PositiveSmallIntegerField(default=500)
    encrypted_secret = models.TextField(default=new_signing_key)
    is_active = models.BooleanField(default=True)
    busy_until = models.DateTimeField(null=True)  # A worker is calling it, or it has just failed.
    created_at = models.DateTimeField(default=timezone.now)
    created_by = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+", editable=False)  # In the panel.
    # Only an address that a request named for its reports has these: see `report_endpoints`.
    report_key = models.CharField(null=True, editable=False)  # noqa: DJ001 - NULLs do not collide
    used_at = models.DateTimeField(null=True, editable=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["customer", "report_key"], name="report_endpoint_once")]
        indexes = [
            models.Index(fields=["customer"], condition=~Q(topics=[]), name="endpoint_with_topics"),
            models.Index(fields=["used_at"], condition=Q(used_at__isnull=False), name="endpoint_by_use"),
        ]

    def __str__(self) -> str:
        """Name it without the login and the query of its address, because the audit log keeps this for ever."""
        return without_credentials(self.url)

    @property
    def topic_labels(self) -> list[str]:
        """The names of its topics, for people."""
        return [str(Topic(topic).label) for topic in self.topics]

    @property
    def secret(self) -> str:
        """The signing secret in the clear, as the customer needs it to verify requests."""
        return fields.decrypt(self.encrypted_secret)


def hold_endpoints(wanted: QuerySet[Endpoint]) -> dict[int, int]:
    """Keep endpoints from being deleted until the transaction ends, and return their batch sizes by id.

    Whatever writes deliveries does this first. An endpoint that is being deleted is left out, not waited for.
    """
    try:
        statement, parameters = wanted.values_list("id", "batch_size").query.sql_with_params()
    except EmptyResultSet:
        return {}
    return dict(sql.rows(f"{statement} FOR KEY SHARE SKIP LOCKED", parameters))


@receiver(pre_delete, sender=Endpoint)
def _lock_before_deleting(instance: Endpoint, **details: Any) -> None:
    """Wait for those who hold the endpoint, and keep others off. Only then does Django delete its deliveries."""
    Endpoint.unscoped.select_for_update().filter(id=instance.id).values_list("id").first()


class Delivery(CustomerOwned):
    """Events for one request, stored in the transaction of their cause."""

    class Status(models.TextChoices):
        """Whether the receiver has taken it. One that fails waits for another attempt until it is given up."""

        WAITING = "queued", _("Waiting")
        DELIVERED = "delivered", pgettext_lazy("webhook", "Delivered")
        FAILED = "failed", pgettext_lazy("webhook", "Given up")

    endpoint = models.ForeignKey(Endpoint, models.CASCADE, related_name="deliveries")
    events = models.JSONField()  # Each has a type, a timestamp and data.
    status = models.CharField(choices=Status, db_default="queued")
    attempts = models.PositiveSmallIntegerField(db_default=0)
    result = models.TextField(db_default="")  # Of the latest attempt, in the customer's language.
    cause = models.CharField(db_default="")  # Why that attempt failed: a `log.Fault` or an `outbound.Cause`.
    created_at = models.DateTimeField(default=timezone.now)
    due_at = models.DateTimeField(default=timezone.now)

    class Meta:
        indexes = [models.Index(fields=["endpoint", "due_at"], condition=Q(status="queued"), name="delivery_waiting")]

    def __str__(self) -> str:
        return f"msg_{self.id}"
