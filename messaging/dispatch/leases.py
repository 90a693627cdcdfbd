"""Leases on a link's binds. They run on the database's clock, the one that all machines share."""

import os
import socket
import uuid

from django.db.models.functions import Now

from messaging.carriers.models import LEASE, Bind, Link
from panel import sql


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


def renew(lease: uuid.UUID, is_up: bool, error: str) -> bool:
    """False if it has lapsed: by then its batches may have gone to another bind."""
    up = {"last_up_at": Now()} if is_up else {}
    live = Bind.objects.filter(lease=lease, leased_until__gt=Now())
    return bool(live.update(leased_until=Now() + LEASE, is_up=is_up, error=error, **up))


def release(lease: uuid.UUID) -> None:
    Bind.objects.filter(lease=lease).update(leased_until=Now(), is_up=False)
