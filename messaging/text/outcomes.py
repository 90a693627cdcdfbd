"""What becomes of a message: its status, and why it did not arrive."""

from typing import NamedTuple

from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy


class Reason(models.TextChoices):
    """Why a message did not arrive."""

    CANCELLED = "cancelled", _("The send was cancelled.")
    BLOCKED = "blocked", _("The operator blocked the send.")
    NOT_PRICED = "destination_not_priced", _("Your plan has no price for this destination.")
    OPTED_OUT = "opted_out", _("This person has opted out.")
    FILE_MISSING = "file_missing", _("A file of this message no longer exists.")
    UNSENDABLE = "unsendable", _("We could not prepare this message for the carrier.")
    NO_ROUTE = "no_route", _("We have no connection to this recipient's network.")
    QUEUED_TOO_LONG = "queued_too_long", _("It could not be sent for 72 hours.")
    VALIDITY_PASSED = "validity_passed", _("Its validity passed before it could be sent.")
    NUMBER_REFUSED = "number_refused", _("The carrier refused the recipient's number.")
    SENDER_REFUSED = "sender_refused", _("The carrier refused the sender.")
    CARRIER_REFUSED = "carrier_refused", _("The carrier refused the message.")
    UNDELIVERABLE = "undeliverable", _("The network could not deliver it. The number may be out of use.")
    NETWORK_REJECTED = "network_rejected", _("The recipient's network rejected it.")
    PHONE_UNREACHABLE = "phone_unreachable", _("The phone was off or out of reach for too long.")
    NO_RECEIPT = "no_receipt", _("The network did not report whether it arrived.")
    IN_DOUBT = "in_doubt", _("The connection broke while it was being sent. It may have arrived.")


class MessageStatus(models.TextChoices):
    """Where one message stands. `SENT` means that the carrier has it, and every status listed after that is final."""

    SCHEDULED = "scheduled", pgettext_lazy("message", "Scheduled")
    QUEUED = "queued", pgettext_lazy("message", "Queued")
    SENT = "sent", pgettext_lazy("message", "Sent")
    DELIVERED = "delivered", pgettext_lazy("message", "Delivered")
    UNDELIVERED = "undelivered", pgettext_lazy("message", "Undelivered")
    EXPIRED = "expired", pgettext_lazy("message", "Expired")
    FAILED = "failed", pgettext_lazy("message", "Not sent")
    CANCELLED = "cancelled", pgettext_lazy("message", "Cancelled")
    UNKNOWN = "unknown", pgettext_lazy("message", "Unknown")


FAILURES = (MessageStatus.UNDELIVERED, MessageStatus.EXPIRED, MessageStatus.FAILED)  # Those that did not arrive.


class Outcome(NamedTuple):
    """A message's new status, with our reason and the carrier's own code if it did not arrive."""

    status: str
    reason: str = ""
    carrier_code: str = ""


SENT = Outcome(MessageStatus.SENT.value)
