"""The product's own emails. A template in templates/mail/ has the subject on its first line."""

from typing import Any

from django.conf import settings
from django.core.mail import EmailMessage
from django.template import Context, Engine
from django.utils import translation

from accounts.models import Customer, Membership, Operator, User
from accounts.roles import Permission
from panel.outbox.backend import queue_mail


def send_mail(
    template: str, context: dict[str, Any], to: str, language: str, key: str | None = None, attachment: str = ""
) -> None:
    """Render a template in a language and put the email in the outbox. With a key, it goes only ever once.

    `attachment` names the function that makes the file, and its argument, as `dotted.path:id`.
    """
    operator = context.get("operator") or Operator.get()
    values = Context(context | {"operator": operator, "panel_url": settings.CONFIG.url}, autoescape=False)
    with translation.override(language):
        text = Engine.get_default().get_template(f"mail/{template}.txt").render(values)
    subject, _, body = text.strip().partition("\n")
    reply_to = [operator.email] if operator.email else []
    queue_mail(
        EmailMessage(" ".join(subject.split()), body.strip() + "\n", to=[to], reply_to=reply_to), key, attachment
    )


def notify(
    customer: Customer,
    permission: Permission | set[Permission],
    template: str,
    context: dict[str, Any],
    key: str | None = None,
    attachment: str = "",
) -> None:
    """Write to each of a customer's users whose role has the permission, or one of them. With a key, only ever once.

    As on pages, the template's `can` says what the reader's role allows.
    """
    wanted = permission if isinstance(permission, set) else {permission}
    for membership in Membership.objects.of(customer).filter(user__is_active=True).select_related("user"):
        if wanted & membership.permissions and membership.has_access():
            user = membership.user
            for_reader = context | {"customer": customer, "can": dict.fromkeys(membership.permissions, True)}
            send_mail(template, for_reader, user.email, user.language, key and f"{key}:{user.id}", attachment)


def notify_staff(permission: str, template: str, context: dict[str, Any], key: str) -> None:
    """Write once to each member of staff who has a Django permission."""
    for user in User.objects.filter(is_staff=True, is_active=True):
        if user.has_perm(permission):
            send_mail(template, context, user.email, user.language, f"{key}:{user.id}")
