"""How SMSAPI spells ids, times and lists."""

import functools
import re
from collections.abc import Callable, Iterable
from datetime import datetime
from typing import Any

from django.db.models import QuerySet
from django.utils import timezone

from messaging.gateways.calls import Call

ID = "([0-9a-f]{24})"


def hex_id(row: Any) -> str:
    """Spell a row's id as SMSAPI does, in 24 hexadecimal digits."""
    return f"{row.id:024x}"


def one(model: Any, call: Call, id: str) -> Any:
    """Return the customer's row with this hexadecimal id, or raise the model's DoesNotExist."""
    return model.objects.of(call.customer).get(id=int(id, 16) if re.fullmatch(ID, id) else 0)


def stamp(moment: datetime) -> str:
    """Spell a time in ISO 8601, in the operator's zone."""
    return timezone.localtime(moment).isoformat(timespec="seconds")


def collection(call: Call, rows: Any, show: Callable[[list[Any]], Iterable[Any]]) -> dict[str, Any]:
    """Return the page of rows that the call asks for, with their total. `show` formats a whole page."""
    offset = min(call.number("offset", 0), 10**9)
    limit = min(call.number("limit", 0) or 1000, 1000)
    return {
        "size": rows.count() if isinstance(rows, QuerySet) else len(rows),
        "collection": list(show(list(rows[offset : offset + limit]))),
    }


def each(show: Callable[[Any], Any]) -> Callable[[list[Any]], Iterable[Any]]:
    """Turn a function that formats one row into one that formats a page, for `collection`."""
    return functools.partial(map, show)
