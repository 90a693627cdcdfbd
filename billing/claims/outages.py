"""Telling customers of outages and planned work."""

from collections.abc import Iterable
from datetime import datetime, timedelta

from django.db.models import QuerySet
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from accounts.mail import notify
from accounts.models import Customer
from accounts.roles import Permission
from billing.claims.models import Outage
from billing.contracts import lifecycle
from billing.contracts.models import Contract
from panel.errors import Refusal


def contracts_affected(customers: Iterable[Customer]) -> QuerySet[Contract]:
    """Find the contracts in force of these customers, or of everybody if none are given."""
    in_force = Contract.unscoped.filter(status__in=lifecycle.IN_FORCE).select_related("plan", "customer")
    return in_force.filter(customer__in=customers) if customers else in_force


def check_notice(starts_at: datetime, customers: Iterable[Customer]) -> None:
    """Raise Refusal if planned work starts sooner than the notice that any affected contract is owed."""
    hours = max((contract.terms().planned_work_hours for contract in contracts_affected(customers)), default=0)
    if hours and starts_at < (earliest := timezone.now() + timedelta(hours=hours)):
        message = _("Planned work announced now can start after %(time)s. Anything earlier is an outage.")
        raise Refusal(
            "notice_too_short", message % {"time": date_format(timezone.localtime(earliest), "SHORT_DATETIME_FORMAT")}
        )


def announce(outage: Outage) -> None:
    """Email an outage to the customers whom it affects: once, and again whenever its times change."""
    key = f"outage:{outage.id}:{outage.starts_at.timestamp()}:{outage.ends_at and outage.ends_at.timestamp()}"
    for contract in contracts_affected(outage.customers.all()):
        notify(contract.customer, {Permission.SEND, Permission.MANAGE}, "outage", {"outage": outage}, key)
