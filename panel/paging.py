"""Paging by a key, which costs the same on the first page and the millionth."""

import re
from dataclasses import dataclass
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest

PAGE_SIZE = 50


@dataclass(frozen=True)
class Page:
    items: list[Any]
    previous: int | None  # The id to give as `?before=`.
    next: int | None  # The id to give as `?after=`.


def page_of(request: HttpRequest, queryset: QuerySet[Any], size: int = PAGE_SIZE, order: str = "-id") -> Page:
    """The rows that come `?after=ID` or `?before=ID` in the order of a unique field."""
    field = order.lstrip("-")
    reverse, later, earlier = (field, "lt", "gt") if order.startswith("-") else (f"-{field}", "gt", "lt")
    before, after = (_key(queryset, field, request.GET.get(name, "")) for name in ("before", "after"))
    if before is not None:
        items = list(queryset.filter(**{f"{field}__{earlier}": before}).order_by(reverse)[: size + 1])
        if len(items) > size:
            return Page(items[:size][::-1], previous=items[size - 1].id, next=items[0].id)
    rest = queryset if after is None else queryset.filter(**{f"{field}__{later}": after})
    items = list(rest.order_by(order)[: size + 1])
    return Page(
        items[:size],
        previous=items[0].id if after is not None and items else None,
        next=items[size - 1].id if len(items) > size else None,
    )


def _key(queryset: QuerySet[Any], field: str, given: str) -> object:
    if not re.fullmatch("[0-9]{1,18}", given):
        return None
    return int(given) if field == "id" else queryset.filter(id=given).values_list(field, flat=True).first()
