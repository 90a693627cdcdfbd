"""What dispatch expects of a connection to a carrier, whatever its protocol."""

from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple, Protocol

from messaging.text.outcomes import Outcome
from messaging.text.parts import Parts
from messaging.text.wire import Position


class Enclosure(NamedTuple):
    """A file of an MMS or a voice message, with its content."""

    name: str
    content_type: str
    content: bytes
    id: int = 0


class Shared(NamedTuple):
    """What all of a send's messages have in common."""

    customer_id: int
    type: str
    flash: bool = False
    express: bool = False
    wap_url: str = ""
    subject: str = ""
    files: Sequence[Enclosure] = ()
    author: tuple[str, str] = ("", "")  # For an email: the customer's name, and where replies go.


class Outgoing(NamedTuple):
    """One message, ready to be handed to a carrier."""

    id: int
    phone: str
    source: str
    text: str
    parts: Parts  # One, unless it is an SMS for an SMSC.
    send: Shared


class Verdict(Enum):
    """What came of handing over one part. `IN_DOUBT` means that no answer came, so the carrier may have it."""

    ACCEPTED = auto()
    TRY_LATER = auto()
    IN_DOUBT = auto()
    REFUSED = auto()


class Answer(NamedTuple):
    """A verdict, with the carrier's id if the part was accepted, or the message's outcome if it was refused."""

    verdict: Verdict
    carrier_id: str = ""
    refusal: Outcome | None = None


class Receipt(NamedTuple):
    """A carrier's later report of what became of a part that it accepted."""

    carrier_id: str
    # These two help to match an SMPP id that is hexadecimal in the response and decimal in the receipt's text.
    # Other protocols pass False and ().
    from_text: bool  # Whether the id was read from that text.
    addresses: tuple[str, ...]  # The receipt's phone numbers, which tell apart parts whose ids could both match.
    outcome: Outcome


class Inbound(NamedTuple):
    """A message from a phone, or one part of a long one, with its text still encoded."""

    source: str
    destination: str
    coding: int
    payload: bytes
    position: Position | None
    subject: str = ""
    files: Sequence[Enclosure] = ()

    @classmethod
    def of_text(cls, source: str, destination: str, text: str, **media: Any) -> "Inbound":
        """Build one from a whole, decoded text, as HTTP carriers deliver it."""
        return cls(source, destination, 0x08, text.encode("utf-16-be", "replace"), None, **media)


# Given each receipt or inbound message, with the function that acknowledges it once it is stored.
Listener = Callable[[Receipt | Inbound, Callable[[], None]], None]


class CarrierDown(Exception):
    """The carrier cannot be reached or does not let us in. The text says why, for staff."""


class Connection(Protocol):
    """One connection to a carrier. Each protocol implements it, and `connections.connection_to` picks the class."""

    async def open(self) -> None:
        """Connect and log in, or raise CarrierDown."""

    @property
    def is_open(self) -> bool:
        """Whether parts can still be submitted."""

    def submit(self, message: Outgoing, number: int, on_answer: Callable[[Answer], None]) -> None:
        """Hand over one part. `on_answer` is called exactly once, and never before this returns."""

    async def lost(self) -> str:
        """Wait until the connection ends, and say why it did."""

    async def close(self) -> None:
        """End the connection and free what it holds. It is called also after `open` has failed."""
