"""Credentials for SMPP and MM7."""

from collections.abc import Sequence
from typing import Any

from django.db import transaction
from django.dispatch import receiver
from django.http import HttpRequest
from django.utils.crypto import get_random_string, salted_hmac
from django.utils.translation import gettext as _

from accounts import tokens
from accounts.models import ApiToken, Customer
from accounts.roles import Permission
from accounts.webhooks.events import add_endpoint
from accounts.webhooks.models import Endpoint, Topic
from billing.contracts.rules import contract_of
from messaging.gateways.models import DirectAccount
from panel import outbound
from panel.broker import is_exhausted, seconds_until_allowed
from panel.errors import Refusal

MAX_ACCOUNTS = 10
MAX_FAILURES_A_MINUTE = 20
PASSWORD_LENGTH = 8  # The most that SMPP 3.4 allows.


@transaction.atomic
def open_account(
    customer: Customer,
    name: str = "SMPP",
    allowed_networks: Sequence[str] = (),
    mm7_url: str = "",
    request: HttpRequest | None = None,
) -> tuple[DirectAccount, str]:
    """Create an account for SMPP and MM7, and return it with its password, which is not stored."""
    check_access(customer)
    if DirectAccount.objects.of(customer).filter(token__revoked_at=None).count() >= MAX_ACCOUNTS:
        raise Refusal("too_many_accounts", _("You can have at most 10 such accounts."))
    token = ApiToken(
        customer=customer,
        name=name,
        kind=ApiToken.Kind.SMPP,
        scopes=[Permission.SEND],
        allowed_networks=list(allowed_networks),
    )
    token.hint = token.login
    password = get_random_string(PASSWORD_LENGTH)
    account = DirectAccount.objects.create(
        customer=customer,
        token=tokens.store_token(token, _secret(token.login, password), request),
        smpp_endpoint=Endpoint.objects.create(customer=customer, style="smpp", batch_size=1, topics=[Topic.RECEIVED]),
        mm7_endpoint=add_endpoint(customer, outbound.check_url(mm7_url, "mm7_url"), [Topic.RECEIVED], "mm7")
        if mm7_url
        else None,
    )
    return account, password


def check_access(customer: Customer) -> None:
    """Refuse a customer whose plan does not include SMPP and MM7."""
    contract = contract_of(customer)
    if not (contract and contract.terms().direct_access):
        raise Refusal("not_in_plan", _("Your plan does not include SMPP and MM7."), status=403)


def log_in(login: str, password: str, address: str | None) -> DirectAccount:
    """Return the account that these credentials open, or raise Refusal.

    The password is short, so an address that keeps failing is shut out for the rest of the minute.
    """
    name = f"direct-failures:{address}"
    if is_exhausted(name, MAX_FAILURES_A_MINUTE):
        raise Refusal("throttled", _("Too many requests. Try again in a minute."), status=401)
    try:
        token = tokens.authenticate(_secret(login, password), address, ApiToken.Kind.SMPP)
    except Refusal:
        seconds_until_allowed(name, MAX_FAILURES_A_MINUTE)
        raise
    check_access(token.customer)
    return token.direct_account


def _secret(login: str, password: str) -> str:
    return salted_hmac("direct", f"{login}:{password}".encode(errors="replace"), algorithm="sha256").hexdigest()


@receiver(tokens.revoked)
def stop_listening(token: ApiToken, **details: Any) -> None:
    """When an account's token is revoked, stop collecting receipts and inbound messages for it."""
    for endpoint_ids in DirectAccount.unscoped.filter(token=token).values_list("smpp_endpoint", "mm7_endpoint"):
        Endpoint.unscoped.filter(id__in=endpoint_ids).update(is_active=False, topics=[])
