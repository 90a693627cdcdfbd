"""Endpoints for the addresses that gateways' requests name for their reports.

A program may name a new address in every request, so they have no limit. They are deleted once nothing uses them.
"""

import hashlib
from collections.abc import Collection
from datetime import timedelta

from django.db import transaction
from django.db.models import Exists, OuterRef
from django.utils import timezone

from accounts.models import Customer
from accounts.webhooks.models import Delivery, Endpoint
from accounts.webhooks.styles import STYLES

KEPT_UNUSED_FOR = timedelta(days=30)  # Far longer than any message waits for its carrier and its receipt.
USE_NOTED_EVERY = timedelta(days=1)
MAX_DELETED_AT_ONCE = 500


def find_or_add(customer: Customer, url: str, style: str) -> int:
    """Return the id of the address's endpoint. Requests that name it at the same moment get the same one."""
    # An address may be too long for an index, so its hash is the key.
    key = hashlib.sha256(f"{style} {url}".encode(errors="surrogatepass")).hexdigest()
    own = Endpoint.objects.of(customer)
    now = timezone.now()
    fresh = {"url": url, "style": style, "batch_size": STYLES[style].batch_size, "used_at": now}
    while True:
        endpoint, _is_new = own.get_or_create(fresh, customer=customer, report_key=key)
        if endpoint.used_at and endpoint.used_at > now - USE_NOTED_EVERY:
            return endpoint.id
        if own.filter(id=endpoint.id).update(used_at=now):  # Or it has just been deleted as unused.
            return endpoint.id


def forget_unused(in_use: Collection[int]) -> None:
    """Delete those that have long been unused and have no log left. `in_use` are the ids that sends still need."""
    now = timezone.now()
    Endpoint.unscoped.filter(id__in=in_use, used_at__lt=now - USE_NOTED_EVERY).update(used_at=now)
    unused = Endpoint.unscoped.filter(
        ~Exists(Delivery.unscoped.filter(endpoint=OuterRef("id"))), used_at__lt=now - KEPT_UNUSED_FOR
    )
    while True:
        with transaction.atomic():
            ids = list(unused.select_for_update(skip_locked=True).values_list("id", flat=True)[:MAX_DELETED_AT_ONCE])
            if not ids:
                return
            Endpoint.unscoped.filter(id__in=ids).delete()
