"""Telling customers of outages and planned work."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from django.db.models import QuerySet
from django.db.models.signals import pre_delete
from django.dispatch import receiver
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from accounts.mail import notify
from accounts.models import Customer
from accounts.roles import Permission
from billing.claims import refunds
from billing.claims.models import Outage
from billing.contracts import lifecycle
from billing.contracts.models import Contract
from panel.errors import Refusal

_READERS = {Permission.SEND, Permission.MANAGE}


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
    """Email an outage to the customers whom it affects, once for the times that it has."""
    key = f"outage:{outage.id}:{outage.starts_at.timestamp()}:{outage.ends_at and outage.ends_at.timestamp()}"
    for contract in contracts_affected(outage.customers.all()):
        notify(contract.customer, _READERS, "outage", {"outage": outage}, key)


@dataclass(frozen=True)
class Announcement:
    """A stored outage at one moment, with the customers who know of it from an email or the panel's banner."""

    outage: Outage
    customers: set[Customer]

    @classmethod
    def of(cls, outage_id: int) -> "Announcement":
        """Read what an outage says now, and to whom."""
        outage = Outage.objects.get(id=outage_id)
        return cls(outage, {contract.customer for contract in contracts_affected(outage.customers.all())})

    @property
    def wording(self) -> tuple[object, ...]:
        """All that customers are shown of it."""
        return self.outage.kind, self.outage.starts_at, self.outage.ends_at, self.outage.description


def announce_change(before: Announcement) -> None:
    """Email what an edit means to each customer: the outage is new to them, has changed, or no longer affects them.

    Refunds that it no longer earns are taken back.
    """
    after = Announcement.of(before.outage.id)
    for customer in after.customers - before.customers:
        notify(customer, _READERS, "outage", {"outage": after.outage})
    if after.wording != before.wording:
        for customer in after.customers & before.customers:
            notify(customer, _READERS, "outage", {"outage": after.outage, "earlier": before.outage})
    _call_off(before.outage, before.customers - after.customers)
    _review_refunds()


def withdraw(outage: Outage) -> None:
    """Delete an outage, tell the customers who knew of it, and take back its refunds."""
    _call_off(outage, Announcement.of(outage.id).customers)
    outage.delete()
    _review_refunds()


def _review_refunds() -> None:
    """Take back what a changed outage no longer earns. The periodic task gives what it earns more."""
    for contract in Contract.unscoped.filter(id__in=refunds.refund_items().values("contract")).order_by("customer"):
        refunds.take_back_excess(contract)


def _call_off(outage: Outage, customers: Iterable[Customer]) -> None:
    for customer in customers:
        notify(customer, _READERS, "outage_withdrawn", {"outage": outage})


@receiver(pre_delete, sender=Customer)
def forget_own_outages(instance: Customer, **details: Any) -> None:
    """Take a customer who is being deleted off their outages, and delete those that affected nobody else.

    Left with no customers, an outage would count as everybody's.
    """
    for outage in Outage.objects.filter(customers=instance):
        outage.customers.remove(instance)
        if not outage.customers.exists():
            outage.delete()
