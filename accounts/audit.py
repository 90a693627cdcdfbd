"""The audit log of staff actions and security events."""

import ipaddress

from django.conf import settings
from django.db.models import Model
from django.http import HttpRequest

from accounts.models import AuditEvent, Customer

Action = AuditEvent.Action


def client_address(request: HttpRequest) -> str | None:
    """Return the IP address that a request came from, or None if it is unreadable.

    X-Forwarded-For is believed only as far back as the operator's own proxies (PANEL_PROXIES) wrote it.
    """
    forwarded = [hop for hop in request.headers.get("X-Forwarded-For", "").split(",") if hop.strip()]
    hops = [*forwarded, request.META.get("REMOTE_ADDR", "")]
    try:
        address = ipaddress.ip_address(hops[max(0, len(hops) - 1 - settings.CONFIG.proxies)].strip())
    except ValueError:
        return None
    return str(getattr(address, "ipv4_mapped", None) or address).partition("%")[0]


def is_from_operator(request: HttpRequest | None) -> bool:
    """Tell whether something is being done in admin or, with no request, on the command line."""
    return request is None or request.path.startswith("/admin/")


def record(
    request: HttpRequest | None,
    action: Action,
    subject: object = "",
    *,
    customer: Customer | None = None,
    details: str = "",
    actor: object = None,
) -> None:
    """Add an event to the audit log. Without a request, the event came from the command line.

    By default the actor is the request's user or API token, and the customer is the subject's. That customer's owners
    may read the event (see `accounts.activity`), and it can never be erased, so it must not name a recipient.
    """
    user = getattr(request, "user", None)
    if actor is None:
        actor = user if user and user.is_authenticated else getattr(request, "auth", "")  # Or the API token.
    if action in (Action.ADDED, Action.DELETED) and isinstance(subject, Model) and not details:
        details = subject._meta.label_lower  # These actions do not say what kind of thing it was.
    AuditEvent.objects.create(
        actor=str(actor),
        address=client_address(request) if request else None,
        customer=customer or getattr(subject, "customer", None),
        action=action,
        subject=str(subject),
        details=details,
        by_operator=is_from_operator(request),
    )
