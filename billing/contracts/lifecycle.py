"""A contract's states, and the moves between them."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Contract


class Cause(models.TextChoices):
    ARREARS = "arrears", _("Unpaid invoices")
    PAID = "paid", _("The debt was paid")


def move(contract: Contract, status: Contract.Status, cause: Cause) -> None:
    contract.status = status
    contract.save(update_fields=["status"])
