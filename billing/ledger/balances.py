"""What a customer has, has used, and may still spend."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import F, Q, Sum

from accounts.models import Customer
from billing.contracts.models import Contract
from billing.ledger.models import Account, Charge
from billing.ledger.postings import current_period
from billing.offers.terms import Terms
from panel import money


@dataclass(frozen=True)
class Balance:
    prepaid: bool
    money: Decimal
    reserved: Decimal
    used_in_arrears: Decimal  # This month, with what is reserved.
    monthly_limit: Decimal | None
    package_units: int = 0
    packages_valid_until: date | None = None

    @property
    def spendable(self) -> Decimal | None:
        """None when nothing limits it."""
        if self.prepaid:
            return self.money
        return None if self.monthly_limit is None else self.monthly_limit - self.used_in_arrears


def balance_of(customer: Customer, contract: Contract | None, terms: Terms) -> Balance:
    current = Q(kind=Account.Kind.MONEY) | Q(kind=Account.Kind.USAGE, period=current_period())
    accounts = {account.kind: account for account in Account.objects.of(customer).filter(current)}
    available = {kind: account.available for kind, account in accounts.items()}
    return Balance(
        prepaid=terms.prepaid,
        money=available.get(Account.Kind.MONEY, money.ZERO),
        reserved=sum((account.reserved for account in accounts.values()), money.ZERO),
        used_in_arrears=money.ZERO - available.get(Account.Kind.USAGE, money.ZERO),
        monthly_limit=contract.monthly_limit if contract and not terms.prepaid else None,
    )


def spent_in(customer: Customer, period: date) -> Decimal:
    charges = Charge.objects.of(customer).filter(period=period)
    return charges.aggregate(total=Sum(F("cost") * F("settled")))["total"] or money.ZERO


def cost_of_sends(customer: Customer | int, send_ids: list[int]) -> dict[int, Decimal]:
    """What is charged or still reserved."""
    charges = Charge.objects.of(customer).filter(send_id__in=send_ids).values_list("send_id")
    return dict(charges.annotate(total=Sum(F("cost") * (F("count") - F("released")))))
