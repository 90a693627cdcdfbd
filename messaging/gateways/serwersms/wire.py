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
    """Spell a time as SerwerSMS does, in the operator's zone. No time is a blank."""
    return f"{timezone.localtime(moment):%Y-%m-%d %H:%M:%S}" if moment else ""


def ordered(call: Call, rows: QuerySet[Any], sortable: Mapping[str, Any] | None = None) -> QuerySet[Any]:
    """Sort rows by the call's `sort` and `order`.

    `sortable` maps the allowed names to expressions; the default is id.
    """
    key = (sortable or {}).get(call.text("sort"), F("id"))
    return rows.order_by(key.desc() if call.text("order") == "desc" else key.asc(), "id")


def paged(call: Call, rows: QuerySet[Any], show: Callable[[list[Any]], list[Any]]) -> dict[str, Any]:
    """Return the page of rows that the call asks for, with the number of pages. `show` formats a whole page."""
    limit = min(call.number("limit", 0) or MAX_ON_A_PAGE, MAX_ON_A_PAGE)
    page = min(max(call.number("page", 1), 1), 10**9)
    return {
        "paging": {"page": page, "count": math.ceil(rows.count() / limit)},
        "items": show(list(rows[(page - 1) * limit : page * limit])),
    }


def between(
    call: Call, rows: QuerySet[Any], field: str, first: str = "date_from", last: str = "date_to"
) -> QuerySet[Any]:
    """Keep the rows whose `field` lies between two parameters of the call. The last day or second is included."""
    since = call.time(first)
    until = call.time(last)
    if until and until.year < 9999:
        is_whole_day = len(call.text(last)) == len("2027-01-31") and "-" in call.text(last)
        until += timedelta(days=1) if is_whole_day else timedelta(seconds=1)
    if since:
        rows = rows.filter(**{f"{field}__gte": since})
    if until:
        rows = rows.filter(**{f"{field}__lt": until})
    return rows


def one(model: Any, call: Call) -> Any:
    """Return the customer's row that the call's `id` names, or raise the model's DoesNotExist."""
    return model.objects.of(call.customer).get(id=call.number("id"))


def done(row: Any = None) -> dict[str, Any]:
    """Build the answer for success, with the id of the row that was saved, if any."""
    return {"success": True} | ({"id": row.id} if row else {})
