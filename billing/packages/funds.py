"""What a customer can pay with, and reserving a send's cost from it."""

from collections import Counter
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.models import Customer
from billing.contracts.models import Contract
from billing.contracts.rules import contract_of
from billing.ledger import postings
from billing.ledger.models import Account, Charge, Entry
from billing.offers.terms import Terms
from billing.packages.allocation import Allocation, Demand, Stock, allocate
from billing.packages.models import Package
from billing.packages.months import open_month
from panel import money
from panel.errors import Refusal


class Funds:
    """A customer's money, this month's use in arrears, and live packages, at one moment."""

    def __init__(self, customer_id: int, contract: Contract | None, terms: Terms, lock: bool = False) -> None:
        self.contract, self.terms, self.prepaid = contract, terms, terms.prepaid
        self.period = postings.current_period()
        if contract and contract.opened_month != self.period:
            open_month(contract)
        current = Q(kind=Account.Kind.MONEY) | Q(kind=Account.Kind.USAGE, period=self.period)
        accounts = Account.objects.of(customer_id).filter(current | Q(package__last_day__gte=timezone.localdate()))
        accounts = accounts.select_related("package__destination", "package__excluding", "package__product").order_by(
            "id"
        )
        self._accounts = list(accounts.select_for_update(of=["self"], no_key=True) if lock else accounts)
        by_kind = {account.kind: account for account in self._accounts}
        self.payer = by_kind.get(Account.Kind.MONEY if terms.prepaid else Account.Kind.USAGE)
        available = {kind: account.available for kind, account in by_kind.items()}
        self.money: Decimal = available.get(Account.Kind.MONEY, money.ZERO)
        self.used_in_arrears: Decimal = money.ZERO - available.get(Account.Kind.USAGE, money.ZERO)
        self.monthly_limit = contract.monthly_limit if contract and not terms.prepaid else None
        live = (each.package for each in self._accounts if each.kind == Account.Kind.PACKAGE and each.available > 0)
        self.packages: list[Package] = sorted(live, key=lambda package: (package.activated_at, package.id))

    @classmethod
    def of(cls, customer: Customer) -> "Funds":
        contract = contract_of(customer)
        return cls(customer.id, contract, contract.terms() if contract else Terms())

    @property
    def reserved(self) -> Decimal:
        return sum((each.reserved for each in self._accounts if each.kind != Account.Kind.PACKAGE), money.ZERO)

    @property
    def package_units(self) -> int:
        return int(sum(package.account.available for package in self.packages))

    @property
    def packages_valid_until(self) -> date | None:
        return max((package.last_day for package in self.packages), default=None)

    @property
    def spendable(self) -> Decimal | None:
        """None when nothing limits it."""
        if self.prepaid:
            return self.money
        return None if self.monthly_limit is None else self.monthly_limit - self.used_in_arrears

    def allocate(self, demands: Mapping[Demand, int]) -> Allocation:
        stocks = [Stock(each.account_id, int(each.account.available), each.covers) for each in self.packages]
        return allocate(demands, stocks, self.terms)

    def obstacle(self, allocation: Allocation) -> Refusal | None:
        if allocation.units and self.money < 0:
            message = _("Your packages are blocked until you pay off the negative balance of %(amount)s.")
            return Refusal("packages_blocked", message % {"amount": money.display(self.money)}, status=402)
        if allocation.missing_units:
            message = _("This needs %(units)d units, and your packages are %(missing)d short.")
            counts = {"units": allocation.units, "missing": allocation.missing_units}
            return Refusal("insufficient_units", message % counts, status=402, missing_units=allocation.missing_units)
        cost, spendable = allocation.cost, self.spendable
        if not cost or spendable is None or cost <= spendable:
            return None
        if self.prepaid:
            code, message = "insufficient_funds", _("This costs %(cost)s, which is %(missing)s more than your balance.")
        else:
            code, message = (
                "monthly_limit_exceeded",
                _("This costs %(cost)s and would pass your monthly limit by %(missing)s."),
            )
        amounts = {"cost": money.display(cost), "missing": money.display(cost - spendable)}
        return Refusal(code, message % amounts, status=402, missing=money.plain(cost - spendable))


class Reservation:
    """Reserves a send's whole cost, or raises Refusal. The customer's accounts stay locked until the commit."""

    def __init__(self, contract: Contract, terms: Terms, send_id: int, demands: Mapping[Demand, int]) -> None:
        funds = Funds(contract.customer_id, contract, terms, lock=True)
        if funds.payer is None:  # The contract has changed between prepaid and arrears this month.
            postings.account_of(
                contract.customer_id, *((Account.Kind.MONEY,) if terms.prepaid else (Account.Kind.USAGE, funds.period))
            )
            funds = Funds(contract.customer_id, contract, terms, lock=True)
        assert funds.payer is not None
        allocation = funds.allocate(demands)
        if obstacle := funds.obstacle(allocation):
            raise obstacle
        self._charges: dict[Demand, list[Charge]] = {}
        totals: Counter[int] = Counter()
        for (direction, price), shares in allocation.shares.items():
            self._charges[direction, price] = []
            for share in shares:
                draws: dict[int, Any] = {
                    **dict(share.units),
                    **({funds.payer.id: share.cost} if share.paid_parts else {}),
                }
                totals.update({account: amount * share.messages for account, amount in draws.items()})
                own = {
                    "cost": share.cost,
                    "units": sum(units for _, units in share.units),
                    "paid_parts": share.paid_parts,
                }
                self._charges[direction, price].append(
                    Charge(
                        customer_id=contract.customer_id,
                        contract=contract,
                        send_id=send_id,
                        period=funds.period,
                        network=direction.network,
                        count=share.messages,
                        draws={account: str(amount) for account, amount in draws.items()},
                        **price._asdict() | own,
                    )
                )
        Charge.unscoped.bulk_create(charge for charges in self._charges.values() for charge in charges)
        for account, amount in totals.items():
            postings.post(account, Entry.Kind.RESERVE, f"send:{send_id}", Decimal(-amount), Decimal(amount))
        self._given: Counter[int] = Counter()

    def assign(self, demand: Demand, count: int) -> list[tuple[int, int]]:
        """The charges of the next messages of a demand: each one's id, and how many of the messages it takes."""
        runs = []
        for charge in self._charges[demand]:
            if taken := min(count, charge.count - self._given[charge.id]):
                runs.append((charge.id, taken))
                self._given[charge.id] += taken
                count -= taken
        return runs
