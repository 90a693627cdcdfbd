"""The numbers at which the simulator fails on purpose. Every other number receives its message."""

from typing import NamedTuple

from django.utils.translation import gettext_lazy as _

from messaging.carriers.smpp.pdu import Status


class Fate(NamedTuple):
    """What the simulator does with a message: its response, its receipt, and whether the phone shows it."""

    description: object
    submit_status: Status = Status.OK
    state: int = 0  # The receipt's message_state; 0 for no receipt.
    word: str = ""
    arrives: bool = False


DELIVERED = Fate("", state=2, word="DELIVRD", arrives=True)
FAILING = {
    "+48799990001": Fate(_("Undelivered, and charged"), state=5, word="UNDELIV"),
    "+48799990002": Fate(_("Expired, and charged"), state=3, word="EXPIRED"),
    "+48799990003": Fate(_("Refused by the carrier, and not charged"), Status.INVALID_DESTINATION),
    "+48799990004": Fate(_("Sent and charged, but no receipt comes"), arrives=True),
}
