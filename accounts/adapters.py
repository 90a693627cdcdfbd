"""Where django-allauth departs from its defaults."""

from typing import Any
from urllib.parse import urlsplit

from allauth.account.adapter import DefaultAccountAdapter
from allauth.account.models import EmailAddress
from allauth.mfa.adapter import DefaultMFAAdapter
from allauth.mfa.utils import is_mfa_enabled
from allauth.usersessions.adapter import DefaultUserSessionsAdapter
from django.conf import settings
from django.contrib import messages
from django.core.mail import EmailMessage
from django.db import transaction
from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _

from accounts import logins
from accounts.audit import Action, client_address, record
from accounts.models import Operator, User
from panel import fields


def _on_public_address(url: str) -> str:
    return settings.CONFIG.url + urlsplit(url).path


class AccountAdapter(DefaultAccountAdapter):
    """Turns allauth's sign-up off, tightens its flows, and gives its emails the operator's name and public address."""

    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def get_client_ip(self, request: HttpRequest) -> str:
        return client_address(request) or "0.0.0.0"

    def get_reauthentication_methods(self, user: Any) -> list[dict[str, Any]]:
        """Once two-factor is on, only a code confirms who somebody is."""
        methods = super().get_reauthentication_methods(user)
        if is_mfa_enabled(user):
            return [method for method in methods if method["id"] != "reauthenticate"]
        return methods

    @transaction.atomic
    def confirm_email(self, request: HttpRequest, email_address: EmailAddress) -> bool:
        """Confirm an address, unless it is another login's. allauth would overlook a login that never confirmed it."""
        if User.objects.filter(email=email_address.email).exclude(id=email_address.user_id).exists():
            refusal = _(
                "%(email)s belongs to another login, so nothing has changed. Choose another address, or log in with "
                "that one: you can reset its password."
            )
            messages.error(request, refusal % {"email": email_address.email})
            return False
        return super().confirm_email(request, email_address)

    def send_password_reset_mail(self, user: Any, email: str, context: dict[str, Any]) -> None:
        """Send the link only to the login's own address, never to a new one that awaits confirmation."""
        if email.lower() == user.email:
            super().send_password_reset_mail(user, email, context)

    def get_password_change_redirect_url(self, request: HttpRequest) -> str:
        return reverse("profile")

    def get_reset_password_from_key_url(self, key: str) -> str:
        return _on_public_address(super().get_reset_password_from_key_url(key))

    def get_email_confirmation_url(self, request: HttpRequest, emailconfirmation: Any) -> str:
        return _on_public_address(super().get_email_confirmation_url(request, emailconfirmation))

    def format_email_subject(self, subject: str) -> str:
        return f"{Operator.get().panel_name}: {subject}"

    def render_mail(
        self, template_prefix: str, email: str, context: dict[str, Any], headers: Any = None
    ) -> EmailMessage:
        context = context | {"operator": Operator.get(), "panel_url": settings.CONFIG.url}
        return super().render_mail(template_prefix, email, context, headers)


class SessionsAdapter(DefaultUserSessionsAdapter):
    """Makes “log out the other browsers” end half-finished logins and pending links too."""

    def end_sessions(self, sessions: Any) -> None:
        super().end_sessions(sessions)
        logins.end_access_elsewhere(self.request.user)
        record(self.request, Action.SESSIONS_ENDED)


class TwoFactorAdapter(DefaultMFAAdapter):
    """Names the panel in authenticator apps, and stores two-factor secrets encrypted."""

    def get_totp_issuer(self) -> str:
        return Operator.get().panel_name

    def encrypt(self, text: str) -> str:
        return fields.encrypt(text)

    def decrypt(self, encrypted_text: str) -> str:
        return fields.decrypt(encrypted_text)
