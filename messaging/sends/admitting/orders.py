"""What a way in hands to the admission: a request, who makes it, and all that must be stored with it."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from accounts.models import ApiToken, Customer, User
from accounts.roles import Permission
from messaging.files.models import MediaFile
from messaging.sends.admitting.content import SendRequest
from messaging.sends.admitting.quotes import Quote
from messaging.sends.models import Send


class ReportAddress(NamedTuple):
    """Where a gateway's client wants to hear of this send's statuses, and in which vendor's style."""

    url: str
    style: str


@dataclass(frozen=True)
class Order:
    """A request to send, with its author and everything that must be stored or checked with it."""

    customer: Customer
    request: SendRequest
    user: User | None = None
    token: ApiToken | None = None
    idempotency_key: str = ""  # A repeated key returns the first send.
    confirmed_cost: Decimal | None = None  # It is refused if it would cost more.
    is_test: bool = False  # Decide as usual, but store nothing. A test token always means that.
    wants_ids: bool = False  # Store all its messages at once, however many, so that each has an id.
    unique_references: bool = False  # It is refused if one of its references was used in the last day.
    uploads: Sequence[MediaFile] = ()  # Files that came with the request, not saved yet.
    report_to: ReportAddress | None = None
    check: Callable[[Quote], None] | None = None  # A limit that the client set for this request. It may refuse.
    alongside: Callable[[], object] | None = None  # Stores what must be committed together with the send.
    replaces: Send | None = None  # A stored send that this edits or starts, as `current_version` read it.
    keeps_messages: bool = False  # Start the messages that `replaces` has. The request then names no recipients.

    @property
    def is_rehearsal(self) -> bool:
        """Whether it is only to be decided, with nothing stored or sent."""
        return self.is_test or bool(self.token and self.token.is_test)

    @property
    def digest(self) -> str:
        """A hash that tells a repeated request from another one with the same key. Blank if there is no key."""
        return request_digest(self.request) if self.idempotency_key else ""


def may_see_contacts(token: ApiToken | None) -> bool:
    """Whether answers to this caller may show contacts' numbers and details.

    A token that may only send must not learn the address book from our answers.
    """
    return token is None or Permission.CONTACTS in token.scopes


def request_digest(request: SendRequest) -> str:
    """Hash everything that a request asks for, including its time."""
    moment = request.send_at and request.send_at.timestamp()
    return hashlib.sha256(ascii((sorted(request.stored().items()), moment)).encode()).hexdigest()
