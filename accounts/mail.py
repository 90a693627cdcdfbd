"""The product's own emails. A template in templates/mail/ has the subject on its first line."""

from typing import Any

from django.conf import settings
from django.core.mail import EmailMessage
from django.template import Context, engines
from django.utils import translation

from accounts.models import Customer, Membership, Operator
from accounts.roles import Permission
from panel.outbox.backend import queue_mail


def send_mail(template: str, context: dict[str, Any], to: str, language: str, key: str | None = None) -> None:
    operator = Operator.get()
    values = Context(context | {"operator": operator, "panel_url": settings.CONFIG.url}, autoescape=False)
    with translation.override(language):
        text = engines["django"].engine.get_template(f"mail/{template}.txt").render(values)  # type: ignore[attr-defined]
    subject, _, body = text.strip().partition("\n")
    reply_to = [operator.email] if operator.email else []
    queue_mail(EmailMessage(" ".join(subject.split()), body.strip() + "\n", to=[to], reply_to=reply_to), key)


def notify(
    customer: Customer, permission: Permission, template: str, context: dict[str, Any], key: str | None = None
) -> None:
    """Write to each of a customer's users whose role has the permission. With a key, only ever once."""
    for membership in Membership.objects.of(customer).filter(user__is_active=True).select_related("user"):
        if permission in membership.permissions:
            user = membership.user
            send_mail(
                template,
                context | {"customer": customer},
                user.email,
                user.language,
                key and f"{key}:{user.id}",
            )
