"""Whose import runs next.

An import is one transaction, so it cannot step aside once it has begun. Instead several run side by side, one for each
customer at most, and small ones have a lane of their own, where they never wait for a large one.
"""

from datetime import timedelta
from typing import NamedTuple

from django.db.models import Sum
from django.utils import timezone

from messaging.contacts.imports.models import Import
from panel.queues import MAX_LARGE_IMPORTS, MAX_SMALL_IMPORTS

MAX_SMALL_LINES = 20_000
LATELY = timedelta(days=1)


class Lane(NamedTuple):
    name: str
    places: int


SMALL = Lane("small imports", MAX_SMALL_IMPORTS)
LARGE = Lane("large imports", MAX_LARGE_IMPORTS)


def lane_of(job: Import) -> Lane:
    return SMALL if job.lines <= MAX_SMALL_LINES else LARGE


def next_imports() -> list[Import]:
    """Each customer's oldest unfinished import. Those who have imported least of late come first."""
    unfinished = Import.unscoped.filter(status=Import.Status.RUNNING).only("customer", "lines")
    oldest = list(unfinished.order_by("customer_id", "id").distinct("customer_id"))
    ended = Import.unscoped.filter(
        customer__in=[job.customer_id for job in oldest],
        status__in=[Import.Status.DONE, Import.Status.FAILED],
        created_at__gt=timezone.now() - LATELY,
    )
    imported = dict(ended.values_list("customer").annotate(Sum("lines")))
    return sorted(oldest, key=lambda job: (imported.get(job.customer_id, 0), job.id))
