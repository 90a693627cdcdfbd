"""Puts what happens at the login pages into the audit log."""

from typing import Any

from allauth.account import signals as account
from allauth.account.models import EmailAddress
from allauth.mfa import signals as mfa
from allauth.mfa.models import Authenticator
from django.contrib.auth import signals as auth
from django.dispatch import Signal, receiver
from django.http import HttpRequest

from accounts.audit import Action, record
from accounts.models import User

ACTIONS = {
    auth.user_logged_in: Action.LOGGED_IN,
    auth.user_logged_out: Action.LOGGED_OUT,
    account.password_changed: Action.PASSWORD_CHANGED,
    account.password_set: Action.PASSWORD_CHANGED,
    account.password_reset: Action.PASSWORD_RESET,
    account.email_added: Action.EMAIL_REQUESTED,
    mfa.authenticator_added: Action.CODES_ADDED,
    mfa.authenticator_removed: Action.CODES_REMOVED,
    mfa.authenticator_reset: Action.CODES_RESET,
    mfa.authentication_failed: Action.CODE_FAILED,
}


@receiver(list(ACTIONS))
def record_event(signal: Signal, request: HttpRequest, user: User | None, **details: Any) -> None:
    """Log one of the signals in `ACTIONS` as its user's action."""
    action, authenticator = ACTIONS[signal], details.get("authenticator")
    is_switch = action in (Action.CODES_ADDED, Action.CODES_REMOVED)
    if is_switch and authenticator and authenticator.type == Authenticator.Type.RECOVERY_CODES:
        return  # They come and go with the app's codes, which have their own event.
    if user:
        record(request, action, details.get("email_address", ""), actor=user)


@receiver(account.email_changed)
def record_confirmation(request: HttpRequest, user: User, from_email_address: EmailAddress | None, **_: Any) -> None:
    """Log a confirmed address. allauth calls it a change even when it is the login's first."""
    action = Action.EMAIL_CHANGED if from_email_address else Action.EMAIL_CONFIRMED
    record(request, action, from_email_address or "", actor=user)


@receiver(auth.user_login_failed)
def record_failed_login(credentials: dict[str, Any], request: HttpRequest | None = None, **_: Any) -> None:
    """Log a failed login under the address that was typed."""
    record(request, Action.LOGIN_FAILED, actor=str(credentials.get("email", ""))[:254])
