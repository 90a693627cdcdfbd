"""Activating, extending and lapsing packages. Callers hold the customer's books lock."""

from datetime import date, timedelta
from decimal import Decimal

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from billing.dates import month_of
from billing.ledger import postings
from billing.ledger.models import Account, Entry
from billing.offers.products import Product
from billing.packages import usage
from billing.packages.models import Gauge, Package


def live_packages(customer_id: int) -> QuerySet[Package]:
    """Find the customer's live packages: those that have both units and days left."""
    return Package.objects.of(customer_id).filter(last_day__gte=timezone.localdate(), account__available__gt=0)


def end_if_granted_today(customer_id: int, product: Product) -> date:
    """Return the last day that a package of this product would have if it were granted today.

    A monthly one ends with the month. One for a number of days adds them to the end of the customer's live packages of
    that kind: with 10 days left, a 30-day package ends in 40.
    """
    today = timezone.localdate()
    if not product.valid_days:
        return month_of(today).last
    ends = live_packages(customer_id).filter(is_extendable=True).values_list("last_day", flat=True)
    return max(ends, default=today) + timedelta(days=product.valid_days)


def grant(customer_id: int, product: Product, key: str, awaits: str = "") -> None:
    """Give the customer a package of a product, once for each key.

    A package for a number of days extends every live one that is also for a number of days, and shares their end. With
    `awaits`, the key of an invoice, its units are withheld until that invoice is paid.
    """
    if Package.objects.of(customer_id).filter(key=key).exists():
        return
    last_day = end_if_granted_today(customer_id, product)
    if product.valid_days:
        extended = live_packages(customer_id).filter(is_extendable=True)
        Gauge.objects.of(customer_id).filter(pool__in=[live.pool for live in extended]).update(last_day=last_day)
        extended.update(last_day=last_day)
    package = Package.objects.create(
        customer_id=customer_id,
        product=product,
        key=key,
        account=Account.objects.create(customer_id=customer_id, kind=Account.Kind.PACKAGE),
        last_day=last_day,
        is_extendable=bool(product.valid_days),
        awaits=awaits,
        units=product.units,
        service=product.service,
        destination_id=product.destination_id,
        excluding_id=product.excluding_id,
    )
    if not awaits:
        activate(package)


def activate(package: Package) -> None:
    """Put a package's units on its account, and start measuring its pool's use afresh."""
    package.activated_at = timezone.now()
    package.awaits = ""
    package.save()
    postings.post(package.account_id, Entry.Kind.GRANT, package.key, Decimal(package.units))
    unexpired = (
        Package.objects.of(package.customer_id).filter(last_day__gte=timezone.localdate()).exclude(activated_at=None)
    )
    pool = [member for member in unexpired.select_related("account") if member.pool == package.pool]
    held = sum((member.account.available + member.account.reserved for member in pool), Decimal(0))
    account_ids = [member.account_id for member in pool]
    last_day = max((member.last_day for member in pool), default=package.last_day)
    usage.start_gauge(package.customer_id, package.pool, package.key, account_ids, held, held, last_day)


def lapse_overdue() -> None:
    """Write off the units that are left in packages whose last day has passed.

    This only tidies the books: a package cannot be used after its last day in any case.
    """
    overdue = Account.unscoped.filter(package__last_day__lt=timezone.localdate(), available__gt=0)
    for account_id in overdue.values_list("id", flat=True):
        with transaction.atomic():
            if account := overdue.select_for_update(of=["self"], no_key=True).filter(id=account_id).first():
                # Units that a failed message brings back later lapse too, so there can be several such entries.
                postings.post(account.id, Entry.Kind.LAPSE, str(account.entries.count()), -account.available)
