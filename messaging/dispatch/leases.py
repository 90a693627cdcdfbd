"""Leases on a link's binds. They run on the database's clock, the one that all machines share."""

import os
import socket
import uuid

from django.db.models import Q
from django.db.models.functions import Now

from messaging.carriers.models import LEASE, Bind, Link
from messaging.dispatch.models import Worker
from panel import sql


def report_for_work(worker: uuid.UUID) -> int:
    """Returns how many workers are alive, this one included."""
    return sql.value(
        """WITH own AS (
               INSERT INTO dispatch_worker VALUES (%(id)s, now()) ON CONFLICT (id) DO UPDATE SET seen_at = now()
           ) SELECT 1 + count(*) FROM dispatch_worker WHERE id <> %(id)s AND seen_at > now() - %(length)s""",
        {"id": worker, "length": LEASE},
    )


def leave(worker: uuid.UUID) -> None:
    Worker.objects.filter(Q(id=worker) | Q(seen_at__lt=Now() - LEASE)).delete()


def take(link: Link) -> uuid.UUID | None:
    """Lease one free bind of the link, if it has any."""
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
    """False if it has lapsed: by then its batches may have gone to another bind."""
    up = {name: Now() for name, is_so in (("last_up_at", is_up), ("last_worked_at", has_worked)) if is_so}
    live = Bind.objects.filter(lease=lease, leased_until__gt=Now())
    return bool(live.update(leased_until=Now() + LEASE, is_up=is_up, error=error, **up))


def release(lease: uuid.UUID) -> None:
    Bind.objects.filter(lease=lease).update(leased_until=Now(), is_up=False)
