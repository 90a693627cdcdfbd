"""Ending a login's sessions and pending links when what granted them changes, and telling its holder.

The receivers listen to the models, not to allauth's pages, so that admin and commands have the same effect.
"""

from typing import Any

from allauth.account.models import EmailAddress
from allauth.account.signals import email_added
from allauth.core import context as allauth_context
from allauth.mfa import signals as mfa
from allauth.mfa.models import Authenticator
from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.tokens import PasswordResetTokenGenerator
from django.db.models.signals import post_delete, post_save, pre_save
from django.dispatch import receiver
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts import audit
from accounts.mail import send_mail
from accounts.models import Invitation, User
from accounts.secrets import new_secret

WATCHED_FIELDS = frozenset({"password", "email", "is_active"})


class ResetTokenGenerator(PasswordResetTokenGenerator):
    """Makes the keys of links that reset a password. They stop working when the user's access stamp changes."""

    def _make_hash_value(self, user: Any, timestamp: int) -> str:
        return super()._make_hash_value(user, timestamp) + user.access_stamp


def end_access(user: User) -> None:
    """End the user's sessions and half-finished logins, and the links that wait to be opened.

    Those links are password resets, a change of address, and the invitations that the user sent.
    """
    user.access_stamp = new_secret()
    User.objects.filter(id=user.id).update(access_stamp=user.access_stamp)
    EmailAddress.objects.filter(user=user, verified=False, primary=False).delete()
    now = timezone.now()
    had_invited = Invitation.unscoped.filter(invited_by=user, expires_at__gt=now).update(expires_at=now)
    if had_invited and (request := _request_of(user)):
        note = _("For safety, the invitations that you sent no longer work. You can send them again under “Users”.")
        messages.warning(request, note)


def end_access_elsewhere(user: User) -> None:
    """Do what `end_access` does, but keep the session that is making this request if it is the user's own."""
    request = _request_of(user)
    end_access(user)
    if request:
        update_session_auth_hash(request, user)


def tell(user: User, notice: str, *, to: str = "", key: str | None = None, **details: str) -> None:
    """Email the user one of the notices in templates/mail/login/. With a key, it goes only ever once."""
    request = allauth_context.request
    by_operator = audit.is_from_operator(request)
    context = {
        "login": to or user.email,
        "time": timezone.now(),
        "by_operator": by_operator,
        "address": None if by_operator else audit.client_address(request),
    }
    send_mail(f"login/{notice}", context | details, to or user.email, user.language, key)


def _request_of(user: User) -> HttpRequest | None:
    """Return the request that is being answered, if this user is logged in on it."""
    request = allauth_context.request
    return request if request and request.user.pk == user.pk else None


@receiver(pre_save, sender=User)
def on_user_saved(instance: User, update_fields: frozenset[str] | None, **_signal: Any) -> None:
    """Act on a new password, a new address, and a user who is being barred."""
    saved_fields = WATCHED_FIELDS if update_fields is None else WATCHED_FIELDS & update_fields
    if not saved_fields or not (stored := User.objects.filter(id=instance.id).first()):
        return
    instance.access_stamp = stored.access_stamp  # An instance that was read earlier must not bring an old one back.
    changed = {name for name in saved_fields if getattr(instance, name) != getattr(stored, name)}
    if update_fields == {"password"} and instance._password is None:  # type: ignore[attr-defined]
        return  # At a login, Django stores the same password under a stronger hash.
    if "password" in changed or ("is_active" in changed and not instance.is_active):
        end_access(instance)  # The pages that change one's own password keep their own session.
    if "password" in changed:
        tell(instance, "password_changed")
        if allauth_context.request is None:
            audit.record(None, audit.Action.PASSWORD_CHANGED, instance)
    if "email" in changed and EmailAddress.objects.filter(user=stored, email=stored.email, verified=True).exists():
        tell(instance, "email_changed", to=stored.email, new_email=instance.email)


@receiver(post_save, sender=Authenticator)
def on_authenticator_saved(instance: Authenticator, created: bool, **_signal: Any) -> None:
    """Act on two-factor being turned on, and on new recovery codes."""
    if created:
        end_access_elsewhere(instance.user)
        if instance.type == Authenticator.Type.TOTP:
            tell(instance.user, "two_factor_on")


@receiver(post_delete, sender=Authenticator)
def on_authenticator_deleted(instance: Authenticator, origin: Any, **_signal: Any) -> None:
    """Act on two-factor being turned off. There is nothing to do if the whole login is being deleted."""
    deleted_model = getattr(origin, "model", type(origin))  # The origin is a queryset or one row.
    if deleted_model is not User and instance.type == Authenticator.Type.TOTP:
        end_access_elsewhere(instance.user)
        tell(instance.user, "two_factor_off")


@receiver(mfa.authenticator_reset)
def tell_of_new_recovery_codes(user: User, **_signal: Any) -> None:
    """Tell the user that their recovery codes were replaced."""
    tell(user, "recovery_codes")


@receiver(mfa.authentication_failed)
def tell_of_wrong_code(user: User, reauthentication: bool = False, **_signal: Any) -> None:
    """Warn, once a day, that somebody logging in knew the password but not the code."""
    if not reauthentication:
        tell(user, "wrong_code", key=f"wrong-code:{user.id}:{timezone.localdate()}")


@receiver(email_added)
def tell_of_requested_address(user: User, email_address: EmailAddress, **_signal: Any) -> None:
    """Tell the present address of a change as soon as it is asked for, while it can still be stopped."""
    tell(user, "email_requested", new_email=email_address.email)
