"""The GSM 03.38 alphabet, one septet to a byte, as SMPP carries it."""

ESCAPE = "\x1b"
BASIC = (
    "@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞ\x1bÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?"
    "¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà"
)
# Each of these is the escape code and one more septet.
EXTENSION = {
    "^": 0x14,
    "{": 0x28,
    "}": 0x29,
    "\\": 0x2F,
    "[": 0x3C,
    "~": 0x3D,
    "]": 0x3E,
    "|": 0x40,
    "€": 0x65,
}
ALPHABET = frozenset(BASIC) - {ESCAPE} | frozenset(EXTENSION)

_TO_SEPTETS = str.maketrans(
    {character: chr(code) for code, character in enumerate(BASIC)}
    | {character: ESCAPE + chr(code) for character, code in EXTENSION.items()}
)
_FROM_EXTENSION = {code: character for character, code in EXTENSION.items()} | {0x0A: "\n"}


def fits(text: str) -> bool:
    """Whether the alphabet has every character of the text."""
    return ALPHABET.issuperset(text)


def outsiders(text: str) -> list[str]:
    """The characters that the alphabet lacks, each once, in order of appearance."""
    return [character for character in dict.fromkeys(text) if character not in ALPHABET]


def encode(text: str) -> bytes:
    """Encode a text, which must fit the alphabet, as one septet to a byte."""
    return text.translate(_TO_SEPTETS).encode("ascii")


def decode(septets: bytes) -> str:
    """Decode septets, one to a byte. A byte outside the alphabet becomes the replacement character."""
    characters = []
    escaped = False
    for code in septets:
        basic = BASIC[code] if code < len(BASIC) else "\ufffd"
        if basic != ESCAPE:
            # The standard says to show an unknown extension as its basic character.
            characters.append(_FROM_EXTENSION.get(code, basic) if escaped else basic)
        escaped = basic == ESCAPE
    return "".join(characters)
