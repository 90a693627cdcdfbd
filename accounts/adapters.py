"""Where django-allauth departs from its defaults."""

from typing import Any
from urllib.parse import urlsplit

from allauth.account.adapter import DefaultAccountAdapter
from allauth.mfa.adapter import DefaultMFAAdapter
from django.conf import settings
from django.core.mail import EmailMessage
from django.http import HttpRequest

from accounts.audit import client_address
from accounts.models import Operator
from panel import fields


def _on_public_address(url: str) -> str:
    return settings.CONFIG.url + urlsplit(url).path


class AccountAdapter(DefaultAccountAdapter):
    """Turns allauth's sign-up off, and gives its emails the operator's name and the panel's public address."""

    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def get_client_ip(self, request: HttpRequest) -> str:
        return client_address(request) or "0.0.0.0"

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


class TwoFactorAdapter(DefaultMFAAdapter):
    """Names the panel in authenticator apps, and stores two-factor secrets encrypted."""

    def get_totp_issuer(self) -> str:
        return Operator.get().panel_name

    def encrypt(self, text: str) -> str:
        return fields.encrypt(text)

    def decrypt(self, encrypted_text: str) -> str:
        return fields.decrypt(encrypted_text)
