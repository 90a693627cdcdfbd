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
    return f"{row.id:024x}"


def one(model: Any, call: Call, id: str) -> Any:
    return model.objects.of(call.customer).get(id=int(id, 16) if re.fullmatch(ID, id) else 0)


def stamp(moment: datetime) -> str:
    return timezone.localtime(moment).isoformat(timespec="seconds")


def collection(call: Call, rows: Any, show: Callable[[list[Any]], Iterable[Any]]) -> dict[str, Any]:
    offset = min(call.number("offset", 0), 10**9)
    limit = min(call.number("limit", 0) or 1000, 1000)
    return {
        "size": rows.count() if isinstance(rows, QuerySet) else len(rows),
        "collection": list(show(list(rows[offset : offset + limit]))),
    }


def each(show: Callable[[Any], Any]) -> Callable[[list[Any]], Iterable[Any]]:
    return functools.partial(map, show)
