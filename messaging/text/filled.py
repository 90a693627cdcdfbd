"""A text for each recipient, made from one pattern only when it is asked for."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any


class FilledTexts(Sequence[str]):
    """Reads as a list of texts, but takes only the memory of its pattern and values.

    `pieces` are literal text and column names in turn: ["Hi ", "1", "!"]. A column has a value for each of the `size`
    recipients, or one for all of them.
    """

    def __init__(self, pieces: Sequence[str], columns: Mapping[str, Sequence[str]], size: int) -> None:
        self.pieces = pieces
        self.columns = columns
        self.size = size

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, place: Any) -> Any:
        if isinstance(place, slice):
            return self.pick(range(self.size)[place])
        if not -self.size <= place < self.size:
            raise IndexError(place)
        pieces = list(self.pieces)
        pieces[1::2] = (self._value(name, place) for name in self.pieces[1::2])
        return "".join(pieces)

    def pick(self, places: Sequence[int]) -> "FilledTexts":
        """The texts at those places, in that order."""
        columns = {name: [self._value(name, place) for place in places] for name in self.columns}
        return FilledTexts(self.pieces, columns, len(places))

    def ingredients(self) -> Iterator[str]:
        """Every string that the texts are made of."""
        yield from self.pieces
        for column in self.columns.values():
            yield from column

    def _value(self, name: str, place: int) -> str:
        column = self.columns[name]
        return column[0] if len(column) == 1 else column[place]
