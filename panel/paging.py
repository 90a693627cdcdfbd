"""Paging by id, which costs the same on the first page and the millionth."""

from dataclasses import dataclass
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest

PAGE_SIZE = 50


@dataclass(frozen=True)
class Page:
    items: list[Any]
    newer: int | None
    older: int | None


def page_of(request: HttpRequest, queryset: QuerySet[Any], size: int = PAGE_SIZE) -> Page:
    """The rows below `?before=ID` or above `?after=ID`, newest first."""
    before, after = (_number(request.GET.get(name, "")) for name in ("before", "after"))
    if after is not None:
        items = list(queryset.filter(id__gt=after).order_by("id")[: size + 1])
        if len(items) > size:
            return Page(items[:size][::-1], newer=items[size - 1].id, older=items[0].id)
        before = None
    items = list((queryset if before is None else queryset.filter(id__lt=before)).order_by("-id")[: size + 1])
    return Page(
        items[:size],
        newer=items[0].id if before is not None and items else None,
        older=items[size - 1].id if len(items) > size else None,
    )


def _number(text: str) -> int | None:
    return int(text) if text.isdecimal() and len(text) < 19 else None
