"""{{first_name}} and {{first_name|fallback}} in a text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

_PLACEHOLDER = re.compile(r"\{\{\s*(\w+)\s*(?:\|([^{}]*))?\}\}")
UNSUBSCRIBE = "unsubscribe"


@dataclass(frozen=True)
class Template:
    """A text split at its placeholders, so that it can be filled in quickly for each recipient."""

    literals: tuple[str, ...]  # One more than there are names: the text before, between and after them.
    names: tuple[str, ...]
    fallbacks: tuple[str, ...]

    @classmethod
    def parse(cls, text: str) -> Self:
        """Find the placeholders in a text. Their names are put in lower case."""
        pieces = _PLACEHOLDER.split(text)
        fallbacks = ((fallback or "").strip() for fallback in pieces[2::3])
        return cls(tuple(pieces[::3]), tuple(name.lower() for name in pieces[1::3]), tuple(fallbacks))

    def render(self, values: Sequence[str]) -> str:
        """Fill in the text with one value for each of `names`. A blank value gets its fallback.

        Braces in a value are just text.
        """
        text = self.literals[0]
        for value, fallback, literal in zip(values, self.fallbacks, self.literals[1:], strict=True):
            text += (value or fallback) + literal
        return text

    def leaves_gap(self, values: Sequence[str]) -> bool:
        """Whether some placeholder would have neither a value nor a fallback."""
        return not all(value or fallback for value, fallback in zip(values, self.fallbacks, strict=True))


def fill(text: str, name: str, value: str) -> str:
    """Replace one placeholder and leave the others."""
    return _PLACEHOLDER.sub(lambda found: value if found[1].lower() == name else found[0], text)
