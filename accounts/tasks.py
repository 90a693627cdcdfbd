"""The periodic task that tidies up after logins."""

import io

from celery import shared_task
from django.contrib.sessions.backends.db import SessionStore
from django.core.management import call_command


@shared_task
def clear_sessions() -> None:
    """Delete the sessions that have expired, and the records of their browsers."""
    SessionStore.clear_expired()
    call_command("clear_usersessions", stdout=io.StringIO())
