"""Answers that list every message of a send. A long list is streamed, so that it is never in memory whole."""

import itertools
import json
from collections.abc import Iterable, Iterator
from typing import Any

from django.http import HttpResponse, HttpResponseBase, JsonResponse, StreamingHttpResponse

MAX_ITEMS_AT_ONCE = 1000


def listed(items: Iterable[Any], count: int) -> Iterable[Any]:
    """Return the items as a list, or as an iterator if there are so many that the answer should stream them."""
    return list(items) if count <= MAX_ITEMS_AT_ONCE else iter(items)


def json_answer(result: Any) -> HttpResponseBase:
    """Answer with JSON. A value of `result` that is an iterator is streamed as a list."""
    if isinstance(result, dict) and any(isinstance(value, Iterator) for value in result.values()):
        return StreamingHttpResponse(_json_pieces(result), content_type="application/json")
    return JsonResponse(result, safe=False)


def text_answer(entries: Iterable[str], separator: str, is_long: bool = False) -> HttpResponseBase:
    """Answer with the entries joined as plain text, streamed if `is_long`."""
    response_class = StreamingHttpResponse if is_long else HttpResponse
    return response_class(_joined(entries, separator), content_type="text/plain; charset=utf-8")


def _json_pieces(result: dict[str, Any]) -> Iterator[str]:
    before = "{"
    for name, value in result.items():
        yield f"{before}{json.dumps(name)}: "
        if isinstance(value, Iterator):
            yield "["
            yield from _joined(map(json.dumps, value), ", ")
            yield "]"
        else:
            yield json.dumps(value)
        before = ", "
    yield "}"


def _joined(entries: Iterable[str], separator: str) -> Iterator[str]:
    """`separator.join(entries)`, in pieces."""
    entries = iter(entries)
    before = ""
    while chunk := list(itertools.islice(entries, MAX_ITEMS_AT_ONCE)):
        yield before + separator.join(chunk)
        before = separator
