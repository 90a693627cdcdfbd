"""Turning an audience into slices: recipients who share a direction and a number of parts, and so a price."""

import json
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from billing.offers.directions import Direction
from billing.offers.terms import Terms
from messaging.sends.admitting.audience import BLOCK_SIZE, Audience, Block
from messaging.sends.admitting.content import MAX_OWN_TEXT, Content, SendRequest
from messaging.sends.admitting.media import MAX_TEXT_LENGTHS
from messaging.sends.models import Slice
from messaging.text import gsm, tidy
from messaging.text.kinds import SMS, MessageType
from messaging.text.parts import Encoding, Parts, split
from messaging.text.phones import Rejection
from messaging.text.values import without_accents

SAMPLES = 3
MAX_UNPACKED_CHARACTERS = 2_000_000


class Details(NamedTuple):
    """What one message has of its own besides a text. The times are in ISO 8601, with an offset."""

    reference: str | None = None
    time: str | None = None
    valid_until: str | None = None


@dataclass
class Recipients:
    """A slice, unpacked. `texts` and `details` are empty, or have an entry for each phone."""

    phones: list[str] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)
    details: list[Details] = field(default_factory=list)

    @classmethod
    def of(cls, slice_: Slice) -> "Recipients":
        """Unpack a slice."""
        return cls(slice_.phones.split(","), json.loads(unpacked(slice_.texts)), details_of(slice_))

    def pack_first(self, count: int, direction: Sequence[str], parts: int, charge_id: int | None = None) -> Slice:
        """Move the first `count` of them into a slice."""
        phones = self.phones[:count]
        packed = Slice(
            direction=list(direction),
            parts=parts,
            count=len(phones),
            phones=",".join(phones),
            texts=_packed(self.texts[:count]),
            details=_packed(self.details[:count]),
            charge_id=charge_id,
        )
        del self.phones[:count], self.texts[:count], self.details[:count]
        return packed


class Slicer:
    """Reads an audience, fills in each recipient's text, and packs the recipients into `slices`.

    Slices are compact, so that those of millions of recipients fit in memory. A recipient whose own text cannot be sent
    is rejected through the audience.
    """

    def __init__(self, request: SendRequest, content: Content, terms: Terms, audience: Audience) -> None:
        self.slices: list[Slice] = []
        self.samples: list[tuple[str, str]] = []  # Phones with their texts.
        self.longest = content.parts
        self.longest_text = content.sample
        self.gaps = 0  # Recipients who lack a value that has no fallback.
        self._request = request
        self._content = content
        self._terms = terms
        self._audience = audience
        self._is_eco = request.message_type == MessageType.ECO
        self._has_details = bool(request.reference or request.references or request.times or request.validities)
        self._unpacked: dict[tuple[Direction, int], Recipients] = defaultdict(Recipients)
        self._unpacked_characters = 0
        self._longest_size = (0, 0)
        for block in audience.blocks():
            self._add(block)
            self._pack(BLOCK_SIZE)
        self._pack(1)

    def _add(self, block: Block) -> None:
        """File a block's recipients under their direction and number of parts."""
        places = block.places or [None] * len(block.phones)
        if self._request.texts:
            for phone, place in zip(block.phones, places, strict=True):
                assert place is not None
                text = self._request.texts[place]
                if len(text) > MAX_OWN_TEXT:
                    self._audience.reject(phone, Rejection.TEXT_TOO_LONG)
                else:
                    self._personalise(block.direction, phone, [text], place)
        elif self._content.template.names:
            for phone, values, place in zip(block.phones, block.values, places, strict=True):
                self._personalise(block.direction, phone, values, place)
        elif block.phones:
            recipients = self._unpacked[block.direction, len(self._content.parts)]
            recipients.phones += block.phones
            if self._has_details:
                recipients.details += map(self._details_at, places)
            self.samples = self.samples or [(block.phones[0], self._content.text)]

    def _details_at(self, place: int | None) -> Details:
        request = self._request
        reference, time, valid_until = (
            entries[place] if entries and place is not None else None
            for entries in (request.references, request.times, request.validities)
        )
        return Details(reference or request.reference or None, time or None, valid_until or None)

    def _personalise(self, direction: Direction, phone: str, values: Sequence[str], place: int | None) -> None:
        """Fill in one recipient's text and file them, or reject them if that text cannot be sent."""
        template = self._content.template
        text = template.render([self._clean_value(value) for value in values])
        if (parts := self._parts_of(text)) is None:
            self._audience.reject(phone, Rejection.TEXT_TOO_LONG)
        elif parts.encoding == Encoding.UCS2 and (self._is_eco or self._request.flash):
            self._audience.reject(phone, Rejection.CHARACTERS)
        elif tidy.is_blank(text):
            self._audience.reject(phone, Rejection.TEXT_BLANK)
        else:
            recipients = self._unpacked[direction, len(parts)]
            recipients.phones.append(phone)
            recipients.texts.append(text)
            if self._has_details:
                recipients.details.append(self._details_at(place))
            if not all(values) and template.leaves_gap(values):
                self.gaps += 1
            if len(self.samples) < SAMPLES:
                self.samples.append((phone, text))
            if (length := (len(parts), len(text))) > self._longest_size:
                self._longest_size = length
                self.longest = parts
                self.longest_text = text
            self._unpacked_characters += len(text)
            if self._unpacked_characters > MAX_UNPACKED_CHARACTERS:
                self._pack(1)
                self._unpacked_characters = 0

    def _parts_of(self, text: str) -> Parts | None:
        """Cut a text into parts. None if it is too long."""
        if self._request.message_type not in SMS:
            return self._content.parts if len(text) <= MAX_TEXT_LENGTHS[self._request.message_type] else None
        if len(text) > 160 * self._terms.max_parts:  # No encoding holds more, so it is not worth cutting.
            return None
        parts = split(text, self._request.wap_url)
        return parts if len(parts) <= self._terms.max_parts else None

    def _clean_value(self, value: str) -> str:
        """Put a placeholder's value under the same rules as the text around it.

        Where Polish marks are dropped, foreign ones such as that of Šimon are dropped too.
        """
        if not value.isprintable():
            value = tidy.normalise(value, self._terms.line_break)
        if (self._is_eco or self._request.drop_marks) and not gsm.fits(value):
            value = tidy.replace_pasted(tidy.without_marks(value))
            if not gsm.fits(value):
                value = "".join(char if char in gsm.ALPHABET else without_accents(char) for char in value)
        return value

    def _pack(self, min_count: int) -> None:
        """Pack into slices the recipients of each price that has at least `min_count` of them."""
        for (direction, parts), recipients in self._unpacked.items():
            while len(recipients.phones) >= min_count:
                self.slices.append(recipients.pack_first(BLOCK_SIZE, direction, parts))


def split_by_charge(whole: Slice, runs: Sequence[tuple[int, int]]) -> Iterator[Slice]:
    """Give a slice its charge, or where a package runs out within it, cut it into one for each (charge id, count)."""
    if len(runs) == 1:
        whole.charge_id = runs[0][0]
        yield whole
        return
    recipients = Recipients.of(whole)
    for charge_id, count in runs:
        yield recipients.pack_first(count, whole.direction, whole.parts, charge_id)


def unpacked(packed: bytes | memoryview | None) -> str:
    """Decompress a slice's texts or details into the text of a JSON list."""
    return zlib.decompress(packed).decode() if packed else "[]"


def details_of(slice_: Slice) -> list[Details]:
    """Return the details of each message in a slice, or an empty list if none has any."""
    return [Details(*entry) for entry in json.loads(unpacked(slice_.details))] if slice_.details else []


def own_times_of(slice_: Slice) -> list[datetime | None]:
    """Each message's own time. The list may be empty if none has one."""
    return [datetime.fromisoformat(details.time) if details.time else None for details in details_of(slice_)]


def _packed(entries: Sequence[object]) -> bytes | None:
    return zlib.compress(json.dumps(entries, ensure_ascii=False).encode(), 1) if entries else None
