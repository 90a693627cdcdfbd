"""Paging by a key, which costs the same on the first page and the millionth."""

from dataclasses import dataclass
from typing import Any

from django.db.models import Q, QuerySet
from django.http import HttpRequest

from panel.ids import is_id

PAGE_SIZE = 50


@dataclass(frozen=True)
class Page:
    """One page of rows, and the ids that lead to its neighbours. Each is None where there is no such page."""

    items: list[Any]
    previous: int | None  # The id to give as `?before=`.
    next: int | None  # The id to give as `?after=`.


def page_of(request: HttpRequest, queryset: QuerySet[Any], size: int = PAGE_SIZE, order: str = "-id") -> Page:
    """Return the page of rows that come `?after=ID` or `?before=ID`, in the order of a field and then of the id."""
    field = order.lstrip("-")
    descending = order.startswith("-")
    before = _sort_key_of(queryset, field, request.GET.get("before", ""))
    after = _sort_key_of(queryset, field, request.GET.get("after", ""))
    if before is not None:
        items = list(_rows_past(queryset, field, before, not descending)[: size + 1])
        if len(items) > size:
            return Page(items[:size][::-1], previous=items[size - 1].id, next=items[0].id)
    items = list(_rows_past(queryset, field, after, descending)[: size + 1])
    return Page(
        items[:size],
        previous=items[0].id if after is not None and items else None,
        next=items[size - 1].id if len(items) > size else None,
    )


def _rows_past(queryset: QuerySet[Any], field: str, key: tuple[Any, int] | None, descending: bool) -> QuerySet[Any]:
    """Order the rows by the field and the id, and keep those that come after `key`."""
    sign = "-" if descending else ""
    past = "lt" if descending else "gt"
    if key:
        value, row_id = key
        not_before = Q(**{f"{field}__{past}e": value})
        queryset = queryset.filter(Q(**{f"{field}__{past}": value}) | Q(**{f"id__{past}": row_id}), not_before)
    return queryset.order_by(sign + field, sign + "id")


def _sort_key_of(queryset: QuerySet[Any], field: str, given: str) -> tuple[Any, int] | None:
    """Return the field's value and the id of the row that the address names, or None if it names none."""
    if not is_id(given):
        return None
    return (int(given), int(given)) if field == "id" else queryset.filter(id=given).values_list(field, "id").first()
