from django.db import models

from billing.offers.rating import Service


class MessageType(models.TextChoices):
    ECO = "eco", "Eco"
    FULL = "full", "Full"


SERVICES: dict[str, str] = {MessageType.ECO: Service.SMS_ECO, MessageType.FULL: Service.SMS_FULL}
