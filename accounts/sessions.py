"""How long a browser stays logged in. allauth's `UserSession` says when each session began and was last used."""

from datetime import timedelta
from typing import Any

from allauth.account.signals import authentication_step_completed
from allauth.usersessions.models import UserSession
from django.conf import settings
from django.dispatch import receiver
from django.http import HttpRequest
from django.utils import timezone

IDLE_LIMIT = timedelta(hours=12)
USE_NOTED_EVERY = timedelta(minutes=1)


def has_run_out(request: HttpRequest, session: UserSession) -> bool:
    """Tell whether a session is too old, or has been idle too long.

    “Remember me” lifts the limit on idleness, but not for staff.
    """
    now = timezone.now()
    if now - session.created_at > timedelta(seconds=settings.SESSION_COOKIE_AGE):
        return True
    is_remembered = not request.session.get_expire_at_browser_close() and not request.user.is_staff
    return not is_remembered and now - session.last_seen_at > IDLE_LIMIT


def note_use(request: HttpRequest, session: UserSession) -> None:
    """Note that the session is in use, and from which address."""
    if timezone.now() - session.last_seen_at > USE_NOTED_EVERY:
        UserSession.objects.create_from_request(request)


def follow_new_key(request: HttpRequest, session: UserSession) -> None:
    """Keep a session's record, and so its age, if answering the request gave it a new key."""
    key = request.session.session_key
    if key and key != session.session_key and request.user.pk == session.user_id:
        UserSession.objects.filter(session_key=key).delete()
        session.session_key, session.last_seen_at = key, timezone.now()
        session.save()


@receiver(authentication_step_completed)
def renew_key(request: HttpRequest, reauthenticated: bool = False, **_signal: Any) -> None:
    """Change the session's key when its user proves who they are again, so that a copied cookie gains nothing."""
    if reauthenticated:
        request.session.cycle_key()
