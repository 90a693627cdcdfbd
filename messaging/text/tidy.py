"""Turning what a person typed or pasted into the text that is sent."""

import re
import unicodedata

_WITHOUT_MARKS = str.maketrans("ąćęłńóśźżĄĆĘŁŃÓŚŹŻ", "acelnoszzACELNOSZZ")
_LINE_BREAK = re.compile("\r\n|[\r\n\v\f\x85\u2028\u2029]")
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")

# What word processors put in. Each looks like a GSM character, yet cuts a part from 160 to 70.
PLAIN_TWINS = {
    **dict.fromkeys("„”“‟«»″", '"'),
    **dict.fromkeys("‘’‚‛′`´", "'"),
    **dict.fromkeys("‐‑‒–—―−•", "-"),
    **dict.fromkeys("\t\xa0\u2002\u2003\u2007\u2009\u200a\u202f", " "),
    **dict.fromkeys("\xad\u200b\u2060\ufeff", ""),
    "…": "...",
}
_TO_PLAIN_TWINS = str.maketrans(PLAIN_TWINS)


def is_storable(text: str) -> bool:
    """Whether the database can store the text.

    NUL and half of a surrogate pair are not text, and PostgreSQL refuses them.
    """
    return not _UNSTORABLE.search(text)


def storable(text: str) -> str:
    """Replace what the database cannot store with the replacement character."""
    return _UNSTORABLE.sub("\ufffd", text)


def is_blank(text: str) -> bool:
    """Whether the text has only spaces and invisible characters."""
    return all(character.isspace() or unicodedata.category(character) in ("Cf", "Cc") for character in text)


def normalise(text: str, line_break: str = "\n") -> str:
    """Join letters with their marks, which macOS may keep apart, and unify line breaks."""
    return _LINE_BREAK.sub(line_break, unicodedata.normalize("NFC", text))


def without_marks(text: str) -> str:
    """Replace Polish letters with plain ones, such as ą with a."""
    return text.translate(_WITHOUT_MARKS)


def pasted_characters(text: str) -> list[str]:
    """Return the typographic characters in a text that have a plain twin, each once."""
    return [character for character in dict.fromkeys(text) if character in PLAIN_TWINS]


def replace_pasted(text: str) -> str:
    """Replace typographic quotes, dashes and spaces with their plain twins."""
    return text.translate(_TO_PLAIN_TWINS)


def shown(character: str) -> str:
    """Return a character as an error message can name it: an invisible one by its code."""
    return f"U+{ord(character):04X}" if unicodedata.category(character)[0] in "CZM" else character


def without_codes(text: str) -> str:
    """Hide whatever could be a one-time code: four digits or more, also with single spaces or hyphens between them."""
    return re.sub(r"\d(?:[ -]?\d){3,}", "••••", text)
