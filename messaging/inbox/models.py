from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from accounts.models import Customer
from messaging.carriers.models import Link


class InboundMessage(models.Model):
    customer = models.ForeignKey(Customer, models.PROTECT, "+", null=True, verbose_name=_("customer"))
    link = models.ForeignKey(Link, models.SET_NULL, null=True, related_name="+", verbose_name=_("link"))
    source = models.CharField(_("sender"))
    destination = models.CharField(_("recipient"))
    text = models.TextField(_("text"), blank=True)
    is_complete = models.BooleanField(_("all parts arrived"), default=True)
    received_at = models.DateTimeField(_("received"), default=timezone.now)

    class Meta:
        verbose_name = _("inbound message")
        verbose_name_plural = _("inbound messages")

    def __str__(self) -> str:
        return self.source


class Fragment(models.Model):
    """A part of a long inbound message that waits for the rest, which may come over another link."""

    source = models.CharField()
    destination = models.CharField()
    reference = models.PositiveIntegerField()
    total = models.PositiveSmallIntegerField()
    number = models.PositiveSmallIntegerField()
    link = models.ForeignKey(Link, models.SET_NULL, null=True, related_name="+")
    coding = models.PositiveSmallIntegerField()
    payload = models.BinaryField()
    received_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["source", "destination", "reference", "total", "number"], name="fragment_once"
            )
        ]

    def __str__(self) -> str:
        return f"{self.source} {self.number}/{self.total}"
