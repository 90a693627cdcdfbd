"""API tokens: making, checking and revoking them."""

import ipaddress
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet
from django.dispatch import Signal
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts import audit
from accounts.models import ApiToken, AuditEvent, Customer, User
from accounts.secrets import digest, new_secret
from panel import memo, sql
from panel.broker import seconds_until_allowed
from panel.errors import Refusal

PREFIX = "pk_"
USE_NOTED_EVERY = timedelta(minutes=1)

_FIND = f"""SELECT {", ".join(sql.columns(ApiToken) + sql.columns(Customer))},
                   {memo.revision_sql("accounts_customer.id")}
            FROM accounts_apitoken JOIN accounts_customer ON accounts_customer.id = customer_id
            WHERE digest = %s AND kind = %s"""
revoked = Signal()  # Sent with `token`.


@transaction.atomic
def create_token(
    customer: Customer,
    name: str,
    scopes: Sequence[str],
    *,
    request: HttpRequest | None = None,
    **options: Any,
) -> str:
    """Create an API token and return its secret, which is not stored."""
    secret = PREFIX + new_secret()
    store_token(
        ApiToken(customer=customer, name=name, scopes=list(scopes), hint=secret[:7], **options), secret, request
    )
    return secret


def store_token(token: ApiToken, secret: str, request: HttpRequest | None) -> ApiToken:
    """Save a new token with the digest of its secret, and note it in the audit log."""
    token.digest = digest(secret)
    token.created_by = request.user if request and isinstance(request.user, User) else None
    token.save()
    audit.record(request, audit.Action.TOKEN_CREATED, token, details=", ".join(token.scopes))
    return token


@transaction.atomic
def revoke_token(token: ApiToken, request: HttpRequest) -> None:
    """Revoke a token and send the signal `revoked`. A token that is revoked already is left alone."""
    if ApiToken.unscoped.filter(id=token.id, revoked_at=None).update(revoked_at=timezone.now()):
        audit.record(request, audit.Action.TOKEN_REVOKED, token)
        revoked.send(ApiToken, token=token)


def working_tokens(customer: Customer) -> QuerySet[ApiToken]:
    """Return the customer's tokens of every kind that are neither revoked nor expired."""
    tokens = ApiToken.objects.of(customer).filter(revoked_at=None).exclude(expires_at__lte=timezone.now())
    return tokens.select_related("created_by").order_by("id")


def authenticate(secret: str, address: str | None, kind: str = ApiToken.Kind.API) -> ApiToken:
    """Return the token of this kind that has the secret, or raise Refusal if it may not be used from `address` now.

    Every request to the API comes through here, so one prepared statement reads the token, its customer and the
    customer's revision for `panel.memo`.
    """
    if not (found := sql.prepared(_FIND, [digest(secret), str(kind)])):
        raise Refusal("invalid_token", _("This token does not exist."), status=401)
    row = found[0]
    token_columns = len(sql.columns(ApiToken))
    token = ApiToken.from_db("default", (), row[:token_columns])
    token.customer = Customer.from_db("default", (), row[token_columns:-1])
    token.revision = row[-1]
    if token.revoked_at:
        raise Refusal("token_revoked", _("This token has been revoked."), status=401)
    if token.has_expired:
        raise Refusal("token_expired", _("This token has expired."), status=401)
    if token.allowed_networks and not is_within(address, token.allowed_networks):
        if not seconds_until_allowed(f"token-refused:{token.id}", 1):
            AuditEvent.objects.create(
                actor="API",
                address=address,
                customer=token.customer,
                action=audit.Action.TOKEN_REFUSED,
                subject=str(token),
            )
        message = _("This token may not be used from %(address)s.") % {"address": address}
        raise Refusal("address_not_allowed", message, status=403)
    now = timezone.now()
    if not token.last_used_at or now - token.last_used_at > USE_NOTED_EVERY:
        ApiToken.unscoped.filter(id=token.id).update(last_used_at=now)
    return token


def check_use(token: ApiToken, scope: str, harmless: bool) -> None:
    """Raise Refusal if the token lacks the scope, or is a test token and the call is not harmless.

    `harmless` calls only read, or are sends, which test mode stops by itself.
    """
    if scope not in token.scopes:
        raise Refusal("scope_missing", _("This token lacks the scope “%(scope)s”.") % {"scope": scope}, status=403)
    if token.is_test and not harmless:
        raise Refusal("test_token", _("A test token cannot change anything."), status=403)


def seconds_throttled(token: ApiToken) -> int:
    """Count a request against the customer's rate. Return the seconds to wait, or 0 if it may go on."""
    return seconds_until_allowed(f"api:{token.customer_id}", settings.CONFIG.api_rate)


def is_within(address: str | None, networks: Sequence[str]) -> bool:
    """Tell whether an IP address lies in any of these networks. An unknown address lies in none."""
    return address is not None and any(
        ipaddress.ip_address(address) in ipaddress.ip_network(network) for network in networks
    )
