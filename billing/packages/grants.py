"""Activating, extending and lapsing packages. Callers hold the customer's books lock."""

from datetime import date, timedelta
from decimal import Decimal

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet, Sum
from django.utils import timezone

from billing.dates import month_of
from billing.ledger import postings
from billing.ledger.models import Account, Entry
from billing.offers.products import Product
from billing.packages import usage
from billing.packages.models import Extension, Gauge, Package


def live_packages(customer_id: int, day: date | None = None) -> QuerySet[Package]:
    """Find the customer's packages that had both units and days left on a day, by default today.

    Units that are only reserved are not used up.
    """
    day = day or timezone.localdate()
    has_units = Q(account__available__gt=0) | Q(account__reserved__gt=0)
    if day < timezone.localdate():
        spent = Entry.unscoped.filter(account=OuterRef("account"), kind__in=[Entry.Kind.SETTLE, Entry.Kind.LAPSE])
        has_units |= Q(Exists(spent.filter(created_at__date__gt=day)))
    return Package.objects.of(customer_id).filter(has_units, last_day__gte=day)


def end_if_granted_today(customer_id: int, product: Product, paid_on: date | None = None) -> date:
    """Return the last day that a package of this product would have if it were granted today.

    A monthly one ends with the month. One for a number of days adds them to the end of the packages of that kind which
    were live on `paid_on`: with 10 days left, a 30-day package ends in 40. Its days start today at the earliest, so a
    payment that is booked late costs the customer none.
    """
    today = timezone.localdate()
    if not product.valid_days:
        return month_of(today).last
    ends = live_packages(customer_id, paid_on).filter(is_extendable=True).values_list("last_day", flat=True)
    return max([today, *ends]) + timedelta(days=product.valid_days)


def grant(customer_id: int, product: Product, key: str, awaits: str = "", paid_on: date | None = None) -> None:
    """Give the customer a package of a product, once for each key.

    A package for a number of days extends every such package that was live on `paid_on`, by default today, and shares
    their end. With `awaits`, the key of an invoice, its units are withheld until that invoice is paid.
    """
    if Package.objects.of(customer_id).filter(key=key).exists():
        return
    paid_on = paid_on or timezone.localdate()
    package = Package.objects.create(
        customer_id=customer_id,
        product=product,
        key=key,
        account=Account.objects.create(customer_id=customer_id, kind=Account.Kind.PACKAGE),
        last_day=end_if_granted_today(customer_id, product, paid_on),
        is_extendable=bool(product.valid_days),
        awaits=awaits,
        units=product.units,
        service=product.service,
        destination_id=product.destination_id,
        excluding_id=product.excluding_id,
    )
    if package.is_extendable:
        _extend_live_packages(package, paid_on)
    if not awaits:
        activate(package)


def _extend_live_packages(package: Package, paid_on: date) -> None:
    """Give the packages that were live on a day the new package's last day, and back any units that lapsed since."""
    live = list(live_packages(package.customer_id, paid_on).filter(is_extendable=True).order_by("account"))
    for older in live:
        Extension.objects.create(
            customer_id=package.customer_id,
            package=package,
            extended=older,
            last_day_before=older.last_day,
            day=paid_on,
        )
        Package.unscoped.filter(id=older.id).update(last_day=package.last_day)
    gauges = Gauge.objects.of(package.customer_id).filter(pool__in=[older.pool for older in live])
    gauges.update(last_day=package.last_day)
    for older in live:
        entries = Entry.unscoped.filter(account=older.account_id)
        if lapsed := entries.filter(kind=Entry.Kind.LAPSE).aggregate(units=Sum("available"))["units"]:
            postings.post(older.account_id, Entry.Kind.LAPSE, f"undone:{package.id}", -lapsed)


def undo_extensions(package: Package) -> None:
    """Give the customer's other packages the last days that they would have had without this one.

    The purchases that followed it are counted again, in order. What thereby ends in the past lapses as usual.
    """
    extensions = Extension.objects.of(package.customer_id).filter(package__gte=package.id)
    rows = list(extensions.select_related("package__product").order_by("package", "id"))
    last_days = {row.extended_id: row.last_day_before for row in reversed(rows)}
    for later in dict.fromkeys(row.package for row in rows if row.package != package):
        standing = []
        for row in (row for row in rows if row.package == later):
            row.last_day_before = last_days[row.extended_id]
            if row.extended_id == package.id or row.last_day_before < row.day:
                extensions.filter(id=row.id).delete()
            else:
                row.save(update_fields=["last_day_before"])
                standing.append(row)
        start = max([timezone.localdate(later.activated_at), *(row.last_day_before for row in standing)])
        for package_id in (later.id, *(row.extended_id for row in standing)):
            last_days[package_id] = start + timedelta(days=later.product.valid_days or 0)
    extensions.filter(package=package).delete()
    last_days.pop(package.id, None)
    others = Package.objects.of(package.customer_id).exclude(id=package.id)
    for package_id, last_day in last_days.items():
        others.filter(id=package_id).update(last_day=last_day)
    for gauge in Gauge.objects.of(package.customer_id):
        if ends := list(others.filter(account__in=gauge.account_ids).values_list("last_day", flat=True)):
            Gauge.unscoped.filter(id=gauge.id).update(last_day=max(ends))


def activate(package: Package) -> None:
    """Put a package's units on its account, and start measuring its pool's use afresh, unless it has lapsed."""
    package.activated_at = timezone.now()
    package.awaits = ""
    package.save()
    postings.post(package.account_id, Entry.Kind.GRANT, package.key, Decimal(package.units))
    if package.last_day < timezone.localdate():
        return
    unexpired = (
        Package.objects.of(package.customer_id).filter(last_day__gte=timezone.localdate()).exclude(activated_at=None)
    )
    pool = [member for member in unexpired.select_related("account") if member.pool == package.pool]
    held = sum((member.account.available + member.account.reserved for member in pool), Decimal(0))
    account_ids = [member.account_id for member in pool]
    last_day = max(member.last_day for member in pool)
    usage.start_gauge(package.customer_id, package.pool, package.key, account_ids, held, held, last_day)


def lapse_overdue() -> None:
    """Write off the units that are left in packages whose last day has passed.

    This only tidies the books: a package cannot be used after its last day in any case. It takes the books lock itself.
    """
    overdue = Account.unscoped.filter(package__last_day__lt=timezone.localdate(), available__gt=0)
    for account_id, customer_id in overdue.values_list("id", "customer"):
        with transaction.atomic():
            postings.lock_books(customer_id)  # A payment that is being booked may extend it.
            if account := overdue.select_for_update(of=["self"], no_key=True).filter(id=account_id).first():
                # Units that a failed message brings back later lapse too, so there can be several such entries.
                postings.post(account.id, Entry.Kind.LAPSE, str(account.entries.count()), -account.available)
