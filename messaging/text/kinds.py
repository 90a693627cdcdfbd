"""The types of message, and the service of the price list that each is billed as."""

from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from billing.offers.rating import Service


class MessageType(models.TextChoices):
    """What is sent. Eco is an SMS from one of the operator's numbers, and Full is one from the customer's sender."""

    ECO = "eco", "Eco"
    FULL = "full", "Full"
    MMS = "mms", "MMS"
    VOICE = "voice", _("Voice")
    EMAIL = "email", pgettext_lazy("channel", "Email")


SMS = (MessageType.ECO, MessageType.FULL)
SERVICES: dict[str, str] = {
    MessageType.ECO: Service.SMS_ECO,
    MessageType.FULL: Service.SMS_FULL,
    MessageType.MMS: Service.MMS,
    MessageType.VOICE: Service.VOICE,
    MessageType.EMAIL: Service.EMAIL,
}
