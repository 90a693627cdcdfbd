"""How SerwerSMS spells times and pages."""

import math
from collections.abc import Callable, Mapping
from datetime import datetime, timedelta
from typing import Any

from django.db.models import F, QuerySet
from django.utils import timezone

from messaging.gateways.calls import Call

MAX_ON_A_PAGE = 500


def stamp(moment: datetime | None) -> str:
    return f"{timezone.localtime(moment):%Y-%m-%d %H:%M:%S}" if moment else ""


def ordered(call: Call, rows: QuerySet[Any], sortable: Mapping[str, Any] | None = None) -> QuerySet[Any]:
    key = (sortable or {}).get(call.text("sort"), F("id"))
    return rows.order_by(key.desc() if call.text("order") == "desc" else key.asc(), "id")


def paged(call: Call, rows: QuerySet[Any], show: Callable[[list[Any]], list[Any]]) -> dict[str, Any]:
    limit = min(call.number("limit", 0) or MAX_ON_A_PAGE, MAX_ON_A_PAGE)
    page = min(max(call.number("page", 1), 1), 10**9)
    return {
        "paging": {"page": page, "count": math.ceil(rows.count() / limit)},
        "items": show(list(rows[(page - 1) * limit : page * limit])),
    }


def between(
    call: Call, rows: QuerySet[Any], field: str, first: str = "date_from", last: str = "date_to"
) -> QuerySet[Any]:
    since = call.time(first)
    until = call.time(last)
    if until and until.year < 9999:
        until += (
            timedelta(days=1)
            if len(call.text(last)) == len("2027-01-31") and "-" in call.text(last)
            else timedelta(seconds=1)
        )
    return rows.filter(**{f"{field}__{test}": moment for test, moment in (("gte", since), ("lt", until)) if moment})


def one(model: Any, call: Call) -> Any:
    return model.objects.of(call.customer).get(id=call.number("id"))


def done(row: Any = None) -> dict[str, Any]:
    return {"success": True} | ({"id": row.id} if row else {})
