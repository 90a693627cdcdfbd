"""Putting people's text into an email's headers, where it must stay text.

A line break would begin another header. So would one hidden in what looks like an encoded word (`=?utf-8?q?…?=`),
because Python's email package decodes those when it is given a header, and writes out what they held.
"""

import email.policy
from email.header import Header
from email.utils import formataddr

# Headers that were parsed, or given to `set_raw`, are written out as they are.
VERBATIM = email.policy.SMTP.clone(refold_source="none")
MAX_PLAIN_LENGTH = 200


def one_line(text: str) -> str:
    """Each run of spaces, line breaks and other control characters becomes one space."""
    return " ".join("".join(" " if each < " " or "\x7f" <= each <= "\x9f" else each for each in text).split())


def text_header(name: str, text: str) -> str:
    """The finished value of a header, which a mail program shows as the text was typed."""
    text = one_line(text)
    return text if _is_plain(text) else Header(text, "utf-8", header_name=name).encode()


def address_header(name: str, display_name: str, address: str) -> str:
    """The finished value of a header with somebody's name and an address that is known to be good."""
    display_name = one_line(display_name)
    if _is_plain(display_name):
        return formataddr((display_name, address))
    return f"{text_header(name, display_name)} <{address}>"


def _is_plain(text: str) -> bool:
    return text.isascii() and "=?" not in text and len(text) <= MAX_PLAIN_LENGTH
