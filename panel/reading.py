"""Reading request bodies. Their values are counted before any is built, so a small body cannot take much memory."""

import itertools
import json
import re
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote_to_bytes

from django.utils.translation import gettext as _

from panel.errors import Refusal

# Commas, colons and opening brackets outside strings. 100,000 records of a number and a text have 500,000.
MAX_JSON_MARKS = 600_000
MAX_STRING_BYTES = 2**20
_STRING_OR_MARK = re.compile(r'"(?:[^"\\]++|\\.)*+"?|([,:\[{])', re.DOTALL)
_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_PIECE_BYTES = 60_000


class TooManyValues(Refusal):
    def __init__(self) -> None:
        super().__init__("too_many_values", _("The request has too many values. Divide it into smaller ones."))


def check_strings(body: bytes) -> None:
    """Refuse a JSON body with a huge string. Decoding it and quoting it in an error would take many times its size."""
    if len(body) > MAX_STRING_BYTES:
        strings = itertools.islice(_STRING.finditer(body), 2 * MAX_JSON_MARKS)
        if any(found.end() - found.start() > MAX_STRING_BYTES for found in strings):
            raise Refusal("value_too_long", _("One of the request's values has over 1 MB."))


def read_json(body: bytes, **options: Any) -> Any:
    """`json.loads`, in any of its encodings. Besides ValueError, it may raise TooManyValues."""
    text = body.decode(json.detect_encoding(body), "surrogatepass")
    if sum(map(text.count, ",:[{")) > MAX_JSON_MARKS:
        marks = 0
        for number, found in enumerate(_STRING_OR_MARK.finditer(text)):
            if found[1]:
                marks += 1
            if marks > MAX_JSON_MARKS or number > 2 * MAX_JSON_MARKS + 1:  # Valid JSON has a mark between strings.
                raise TooManyValues
    return json.loads(text, **options)


def read_form(body: bytes, charset: str, max_fields: int) -> Iterator[tuple[str, str]]:
    """The names and values of a URL-encoded form. It raises ValueError for a wrong encoding or too many fields."""
    if body.count(b"&") >= max_fields:
        raise ValueError("Too many fields")
    for field in filter(None, body.split(b"&")):
        name, _equals, value = field.partition(b"=")
        yield _unquoted(name, charset), _unquoted(value, charset)


def _unquoted(quoted: bytes, charset: str) -> str:
    """Python's `unquote` takes 50 bytes for each escape, so it gets a long value piece by piece."""
    pieces = []
    start = 0
    while start < len(quoted):
        end = start + _PIECE_BYTES
        escape = quoted.rfind(b"%", end - 2, end)  # An escape must not be cut in two.
        end = end if escape < 0 else escape
        pieces.append(unquote_to_bytes(quoted[start:end].replace(b"+", b" ")))
        start = end
    return b"".join(pieces).decode(charset)
