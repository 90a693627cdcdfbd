"""Turning an audience into slices: recipients who share a direction and a number of parts, and so a price."""

import json
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence

from billing.offers.directions import Direction
from billing.offers.terms import Terms
from messaging.sends.audience import BLOCK_SIZE, Audience, Block
from messaging.sends.content import Content, SendRequest
from messaging.sends.media import LONGEST_TEXTS
from messaging.sends.models import Slice
from messaging.text import gsm, tidy
from messaging.text.kinds import SMS, MessageType
from messaging.text.parts import Encoding, Parts, split
from messaging.text.phones import Rejection
from messaging.text.values import without_accents

SAMPLES = 3


class Slicer:
    """Slices are compact, so that those of millions of recipients fit in memory."""

    def __init__(self, request: SendRequest, content: Content, terms: Terms, audience: Audience) -> None:
        self.slices: list[Slice] = []
        self.samples: list[tuple[str, str]] = []  # Phones with their texts.
        self.longest, self.longest_text = content.parts, content.sample
        self.gaps = 0  # Recipients who lack a value that has no fallback.
        self._request, self._content, self._terms, self._audience = request, content, terms, audience
        self._eco = request.message_type == MessageType.ECO
        self._open: dict[tuple[Direction, int], tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
        self._record = (0, 0)
        for block in audience.blocks():
            self._add(block)
            self._close(BLOCK_SIZE)
        self._close(1)

    def _add(self, block: Block) -> None:
        if self._content.template.names:
            for phone, values in zip(block.phones, block.values, strict=True):
                self._personalise(block.direction, phone, values)
        elif block.phones:
            self._open[block.direction, len(self._content.parts)][0].extend(block.phones)
            self.samples = self.samples or [(block.phones[0], self._content.text)]

    def _personalise(self, direction: Direction, phone: str, values: Sequence[str]) -> None:
        template = self._content.template
        text = template.render([self._fitted(value) for value in values])
        if (parts := self._parts_of(text)) is None:
            self._audience.reject(phone, Rejection.TEXT_TOO_LONG)
        elif parts.encoding == Encoding.UCS2 and (self._eco or self._request.flash):
            self._audience.reject(phone, Rejection.CHARACTERS)
        elif tidy.is_blank(text):
            self._audience.reject(phone, Rejection.TEXT_BLANK)
        else:
            phones, texts = self._open[direction, len(parts)]
            phones.append(phone)
            texts.append(text)
            self.gaps += not all(values) and template.leaves_gap(values)
            if len(self.samples) < SAMPLES:
                self.samples.append((phone, text))
            if (length := (len(parts), len(text))) > self._record:
                self._record, self.longest, self.longest_text = length, parts, text

    def _parts_of(self, text: str) -> Parts | None:
        """None if it is too long."""
        if self._request.message_type not in SMS:
            return self._content.parts if len(text) <= LONGEST_TEXTS[self._request.message_type] else None
        parts = split(text, self._request.wap_url) if len(text) <= 160 * self._terms.max_parts else None
        return parts if parts and len(parts) <= self._terms.max_parts else None

    def _fitted(self, value: str) -> str:
        """A value under the same rules as the text around it. Where marks go, those of Šimon go too."""
        if not value.isprintable():
            value = tidy.normalise(value, self._terms.line_break)
        if (self._eco or self._request.drop_marks) and not gsm.fits(value):
            value = tidy.replace_pasted(tidy.without_marks(value))
            return (
                value
                if gsm.fits(value)
                else "".join(each if each in gsm.ALPHABET else without_accents(each) for each in value)
            )
        return value

    def _close(self, least: int) -> None:
        for (direction, parts), (phones, texts) in self._open.items():
            while len(phones) >= least:
                self.slices.append(_pack(list(direction), parts, phones[:BLOCK_SIZE], texts[:BLOCK_SIZE]))
                del phones[:BLOCK_SIZE], texts[:BLOCK_SIZE]


def cut(whole: Slice, runs: Sequence[tuple[int, int]]) -> Iterator[Slice]:
    """Give a slice its charge, or where a package runs out within it, cut it into one for each (charge id, count)."""
    if len(runs) == 1:
        whole.charge_id = runs[0][0]
        yield whole
        return
    phones, texts = whole.phones.split(","), json.loads(zlib.decompress(whole.texts)) if whole.texts else []
    for charge_id, count in runs:
        yield _pack(whole.direction, whole.parts, phones[:count], texts[:count], charge_id)
        phones, texts = phones[count:], texts[count:]


def _pack(direction: list[str], parts: int, phones: list[str], texts: list[str], charge_id: int | None = None) -> Slice:
    packed = zlib.compress(json.dumps(texts, ensure_ascii=False).encode(), 1) if texts else None
    return Slice(
        direction=direction, parts=parts, count=len(phones), phones=",".join(phones), texts=packed, charge_id=charge_id
    )
