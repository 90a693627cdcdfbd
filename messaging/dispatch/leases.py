"""Leases on a link's binds. A bind is one connection to a carrier, and a lease gives it to one worker for a while.

They run on the database's clock, the one that all machines share.
"""

import os
import socket
import uuid

from django.db.models import Q
from django.db.models.functions import Now

from messaging.carriers.models import LEASE, Bind, Link
from messaging.dispatch.models import Worker
from panel import sql


def report_for_work(worker: uuid.UUID) -> int:
    """Record that this worker is alive, and return how many are, this one included."""
    Worker.objects.bulk_create(
        [Worker(id=worker, seen_at=Now())], update_conflicts=True, unique_fields=["id"], update_fields=["seen_at"]
    )
    return 1 + Worker.objects.filter(seen_at__gt=Now() - LEASE).exclude(id=worker).count()


def leave(worker: uuid.UUID) -> None:
    """Take this worker off the list of live ones, together with any that have gone silent."""
    Worker.objects.filter(Q(id=worker) | Q(seen_at__lt=Now() - LEASE)).delete()


def take(link: Link) -> uuid.UUID | None:
    """Lease one free bind of the link and return the lease, or None if all are taken."""
    return sql.value(
        """INSERT INTO carriers_bind AS bind (link_id, slot, lease, leased_until, worker, is_up, error)
           SELECT %(link)s, slot, %(lease)s, now() + %(length)s, %(worker)s, false, ''
           FROM generate_series(1, %(binds)s) slot
           WHERE slot NOT IN (SELECT slot FROM carriers_bind WHERE link_id = %(link)s AND leased_until > now())
           LIMIT 1
           ON CONFLICT (link_id, slot) DO UPDATE
           SET lease = excluded.lease, leased_until = excluded.leased_until, worker = excluded.worker, is_up = false
           WHERE bind.leased_until <= now()
           RETURNING lease""",
        {
            "link": link.id,
            "binds": link.binds,
            "lease": uuid.uuid4(),
            "length": LEASE,
            "worker": f"{socket.gethostname()}:{os.getpid()}",
        },
    )


def renew(lease: uuid.UUID, is_up: bool, has_worked: bool, error: str) -> bool:
    """Extend a lease, and record its bind's state.

    It returns False if the lease has lapsed: by then its batches may have gone to another bind.
    """
    times = {}
    if is_up:
        times["last_up_at"] = Now()
    if has_worked:
        times["last_worked_at"] = Now()
    live = Bind.objects.filter(lease=lease, leased_until__gt=Now())
    return bool(live.update(leased_until=Now() + LEASE, is_up=is_up, error=error, **times))


def release(lease: uuid.UUID) -> None:
    """End a lease now, so that another worker can take the bind."""
    Bind.objects.filter(lease=lease).update(leased_until=Now(), is_up=False)
