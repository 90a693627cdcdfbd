"""What dispatch expects of a connection to a carrier, whatever its protocol."""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple, Protocol

from messaging.sends.statuses import Outcome
from messaging.text.parts import Parts
from messaging.text.wire import Position


class Outgoing(NamedTuple):
    id: int
    customer_id: int
    phone: str
    source: str
    parts: Parts
    flash: bool
    express: bool


class Verdict(Enum):
    ACCEPTED = auto()
    TRY_LATER = auto()
    IN_DOUBT = auto()
    REFUSED = auto()


class Answer(NamedTuple):
    verdict: Verdict
    carrier_id: str = ""
    refusal: Outcome | None = None


class Receipt(NamedTuple):
    carrier_id: str
    from_text: bool  # Only an id read from the receipt's text may be in another base.
    addresses: tuple[str, ...]
    outcome: Outcome


class Inbound(NamedTuple):
    source: str
    destination: str
    coding: int
    payload: bytes
    position: Position | None


# Given each receipt or inbound message, with the function that acknowledges it once it is stored.
Listener = Callable[[Receipt | Inbound, Callable[[], None]], None]


class CarrierDown(Exception):
    pass


class Connection(Protocol):
    async def open(self) -> None:
        """Raises CarrierDown."""

    @property
    def is_open(self) -> bool: ...

    def submit(self, message: Outgoing, number: int, on_answer: Callable[[Answer], None]) -> None:
        """Hand over one part. `on_answer` is called exactly once, and never before this returns."""

    async def lost(self) -> str:
        """Wait until the connection ends, and say why it did."""

    async def close(self) -> None: ...
