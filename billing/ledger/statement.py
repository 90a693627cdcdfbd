"""The recent changes of a customer's accounts, as the customer reads them."""

from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from django.db.models import F, Max, Sum
from django.db.models.functions import TruncDate
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.models import Customer
from billing.ledger.models import Account, Entry

STATEMENT_DAYS = 90
# Reservations come and go, and every payment is set against a document, so these would only repeat other rows.
_LEFT_OUT = (Entry.Kind.RESERVE, Entry.Kind.RELEASE, Entry.Kind.ALLOCATION)


class Operation(NamedTuple):
    """The sum of one day's entries that have the same kind and note."""

    day: date
    label: str
    note: str
    amount: Decimal


class Statement(NamedTuple):
    """The operations on one kind of account. Their amounts are all net, all gross, or all units."""

    title: str
    measure: str
    in_units: bool
    operations: list[Operation]


def statements_of(customer: Customer) -> list[Statement]:
    """List a statement, the newest operation first, for each kind of account that changed in `STATEMENT_DAYS`."""
    statements: dict[str, Statement] = {
        Account.Kind.MONEY: Statement(_("Money balance"), _("Net"), False, []),
        Account.Kind.USAGE: Statement(_("Use billed in arrears"), _("Net"), False, []),
        Account.Kind.PACKAGE: Statement(_("Packages"), _("Units"), True, []),
        Account.Kind.CREDIT: Statement(_("Payments"), _("Gross"), False, []),
    }
    entries = Entry.objects.of(customer).filter(created_at__gte=timezone.now() - timedelta(days=STATEMENT_DAYS))
    days = (
        entries.exclude(kind__in=_LEFT_OUT)
        .values("kind", "note", account_kind=F("account__kind"), day=TruncDate("created_at"))
        .annotate(amount=Sum(F("available") + F("reserved")), any_key=Max("key"), last=Max("id"))
        .order_by("-last")
    )
    for row in days:
        label = Entry.label_for(row["kind"], row["any_key"])
        note = "" if row["note"] == label else row["note"]
        statements[row["account_kind"]].operations.append(Operation(row["day"], label, note, row["amount"]))
    return [statement for statement in statements.values() if statement.operations]
