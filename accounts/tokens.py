"""API tokens: making, checking and revoking them."""

import ipaddress
from collections.abc import Sequence
from datetime import datetime, timedelta

from django.db import transaction
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts import audit
from accounts.models import ApiToken, Customer, User
from accounts.secrets import digest, new_secret
from panel.broker import seconds_until_allowed
from panel.errors import Refusal

PREFIX = "pk_"
USE_NOTED_EVERY = timedelta(minutes=1)


@transaction.atomic
def create_token(
    customer: Customer,
    name: str,
    scopes: Sequence[str],
    *,
    allowed_networks: Sequence[str] = (),
    expires_at: datetime | None = None,
    request: HttpRequest | None = None,
) -> str:
    """Returns the secret, which is not stored."""
    secret = PREFIX + new_secret()
    token = ApiToken.objects.create(
        customer=customer,
        name=name,
        digest=digest(secret),
        hint=secret[:7],
        scopes=list(scopes),
        allowed_networks=list(allowed_networks),
        expires_at=expires_at,
        created_by=request.user if request and isinstance(request.user, User) else None,
    )
    audit.record(request, audit.Action.TOKEN_CREATED, token, details=", ".join(scopes))
    return secret


@transaction.atomic
def revoke_token(token: ApiToken, request: HttpRequest) -> None:
    if ApiToken.unscoped.filter(id=token.id, revoked_at=None).update(revoked_at=timezone.now()):
        audit.record(request, audit.Action.TOKEN_REVOKED, token)


def authenticate(secret: str, request: HttpRequest) -> ApiToken:
    try:
        token = ApiToken.unscoped.select_related("customer").get(digest=digest(secret))
    except ApiToken.DoesNotExist:
        raise Refusal("invalid_token", _("This token does not exist."), status=401) from None
    if token.revoked_at:
        raise Refusal("token_revoked", _("This token has been revoked."), status=401)
    if token.has_expired:
        raise Refusal("token_expired", _("This token has expired."), status=401)
    if token.allowed_networks and not is_within(address := audit.client_address(request), token.allowed_networks):
        if not seconds_until_allowed(f"token-refused:{token.id}", 1):
            audit.record(request, audit.Action.TOKEN_REFUSED, token, actor="API")
        message = _("This token may not be used from %(address)s.") % {"address": address}
        raise Refusal("address_not_allowed", message, status=403)
    now = timezone.now()
    if not token.last_used_at or now - token.last_used_at > USE_NOTED_EVERY:
        ApiToken.unscoped.filter(id=token.id).update(last_used_at=now)
    return token


def is_within(address: str | None, networks: Sequence[str]) -> bool:
    return address is not None and any(
        ipaddress.ip_address(address) in ipaddress.ip_network(network) for network in networks
    )
