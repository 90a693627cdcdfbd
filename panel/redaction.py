"""Showing a web address to someone who must not be able to use it."""

import re

_ADDRESS = re.compile(r"(https?://)(?:[^/\s]*@)?([^?\s]*)(?:\?\S*)?", re.IGNORECASE)


def without_credentials(text: str) -> str:
    """Take the login and the query out of every address in a text. Either may hold a password or a key."""
    return _ADDRESS.sub(r"\1\2", text)
