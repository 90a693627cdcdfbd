"""Ids of rows, as people and programs type them."""

MAX_ID = 2**63 - 1


def is_id(text: str) -> bool:
    """Whether a text is a plain number that PostgreSQL's `bigint` can hold."""
    return text.isascii() and text.isdecimal() and len(text) <= len(str(MAX_ID)) and int(text) <= MAX_ID
