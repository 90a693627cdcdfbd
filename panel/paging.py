"""Paging by a key, which costs the same on the first page and the millionth."""

from dataclasses import dataclass
from typing import Any

from django.db.models import Q, QuerySet
from django.http import HttpRequest

from panel.ids import is_id

PAGE_SIZE = 50


@dataclass(frozen=True)
class Page:
    items: list[Any]
    previous: int | None  # The id to give as `?before=`.
    next: int | None  # The id to give as `?after=`.


def page_of(request: HttpRequest, queryset: QuerySet[Any], size: int = PAGE_SIZE, order: str = "-id") -> Page:
    """The rows that come `?after=ID` or `?before=ID` in the order of a field, and then of the id."""
    field = order.lstrip("-")
    is_falling = order.startswith("-")
    before, after = (_key(queryset, field, request.GET.get(name, "")) for name in ("before", "after"))
    if before is not None:
        items = list(_beyond(queryset, field, before, not is_falling)[: size + 1])
        if len(items) > size:
            return Page(items[:size][::-1], previous=items[size - 1].id, next=items[0].id)
    items = list(_beyond(queryset, field, after, is_falling)[: size + 1])
    return Page(
        items[:size],
        previous=items[0].id if after is not None and items else None,
        next=items[size - 1].id if len(items) > size else None,
    )


def _beyond(queryset: QuerySet[Any], field: str, key: tuple[Any, int] | None, is_falling: bool) -> QuerySet[Any]:
    sign, past = ("-", "lt") if is_falling else ("", "gt")
    if key:
        queryset = queryset.filter(
            Q(**{f"{field}__{past}": key[0]}) | Q(**{f"id__{past}": key[1]}), **{f"{field}__{past}e": key[0]}
        )
    return queryset.order_by(sign + field, sign + "id")


def _key(queryset: QuerySet[Any], field: str, given: str) -> tuple[Any, int] | None:
    if not is_id(given):
        return None
    return (int(given), int(given)) if field == "id" else queryset.filter(id=given).values_list(field, "id").first()
