"""What the writer hands back: a send and its messages, so that no way in has to read them again."""

import itertools
from collections.abc import Iterator, MutableSequence
from dataclasses import dataclass, field
from typing import NamedTuple

from billing.ledger.models import Charge
from messaging.sends.admitting.slicing import Details, Recipients
from messaging.sends.models import Message, Send, Slice
from messaging.text.outcomes import MessageStatus


class StoredSlice(NamedTuple):
    """A slice whose messages have been inserted, with their ids and sources in the order of its phones."""

    slice: Slice
    ids: MutableSequence[int]
    sources: str  # Comma-separated, like its phones.


@dataclass
class Written:
    """A stored send, with its messages and charges.

    `slices` has all of a new send's messages if its order wanted their ids. A repeated order has none.
    """

    send: Send
    slices: list[StoredSlice] = field(default_factory=list)
    charges: dict[int, Charge] = field(default_factory=dict)

    @property
    def message_ids(self) -> list[int]:
        """The ids of the messages in `slices`."""
        return [message_id for stored in self.slices for message_id in stored.ids]

    def messages(self) -> Iterator[Message]:
        """The messages as they were stored, in the order of their ids. They are built one at a time."""
        for slice_, ids, sources in self.slices:
            recipients = Recipients.of(slice_)
            charge = self.charges.get(slice_.charge_id or 0)
            for message_id, phone, source, text, details in itertools.zip_longest(
                ids, recipients.phones, sources.split(","), recipients.texts, recipients.details
            ):
                yield Message(
                    id=message_id,
                    customer_id=self.send.customer_id,
                    send=self.send,
                    charge=charge,
                    phone=phone,
                    source=source or "",
                    own_text=text,
                    reference=(details or Details()).reference,
                    parts=slice_.parts,
                    status=MessageStatus.QUEUED if charge else MessageStatus.SCHEDULED,
                    created_at=self.send.created_at,
                )
