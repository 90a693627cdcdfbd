"""Faults of the surroundings, such as a full disk, which a request is told of with status 503."""

import errno

import psycopg
from django.utils.translation import gettext_lazy as _

from panel.errors import Refusal

RETRY_SECONDS = 30
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EROFS)
# The classes of SQLSTATE for a lost connection, a lack of resources, a shutdown and a fault of the disk.
_DATABASE_DOWN = ("08", "53", "57P", "58")


def cannot_store() -> Refusal:
    message = _("We cannot store anything now: our disk is full or read-only. Try again in a few minutes.")
    return Refusal("storage_unavailable", message, status=503)


def refusal_for(error: BaseException | None) -> Refusal | None:
    """The answer to an error that an outage caused, or None for any other error."""
    while error is not None:
        if isinstance(error, psycopg.errors.DiskFull | psycopg.errors.ReadOnlySqlTransaction):
            return cannot_store()
        if isinstance(error, OSError) and error.errno in _NO_ROOM:
            return cannot_store()
        if isinstance(error, psycopg.OperationalError) and (error.sqlstate or "08").startswith(_DATABASE_DOWN):
            message = _("Our database is not answering. Try again in a few minutes.")
            return Refusal("database_unavailable", message, status=503)
        error = error.__cause__ or error.__context__
    return None
