"""The messages that the simulator's phones have received."""

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from accounts.tenancy import CustomerOwned
from messaging.text.kinds import MessageType


class PhoneMessage(CustomerOwned):
    """What a simulated phone received, decoded from the octets on the wire."""

    phone = models.CharField(_("recipient"))
    source = models.CharField(_("sender"), blank=True)
    text = models.TextField(_("text"))
    wap_url = models.TextField(_("WAP Push link"), blank=True)
    type = models.CharField(_("type"), choices=MessageType, blank=True)  # Blank for an SMS.
    subject = models.CharField(_("title"), blank=True)
    files = ArrayField(models.BigIntegerField(), verbose_name=_("files"), default=list)
    flash = models.BooleanField(_("flash"))
    parts = models.PositiveSmallIntegerField(_("parts"))
    received_at = models.DateTimeField(_("received"), default=timezone.now)

    class Meta:
        verbose_name = _("simulated message")
        verbose_name_plural = _("simulated messages")

    def __str__(self) -> str:
        return self.phone
