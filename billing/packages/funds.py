"""What a customer can pay with, and the charges with which a send draws on it."""

import copy
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from datetime import date
from decimal import Decimal

from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.models import Customer
from billing.contracts.models import Contract
from billing.contracts.rules import contract_of
from billing.ledger import postings
from billing.ledger.models import Account, Charge
from billing.offers.terms import Terms
from billing.packages.allocation import Allocation, Demand, Stock, allocate
from billing.packages.allowance import Allowance, allowance_in, used_by_other_contracts
from billing.packages.models import Package
from billing.packages.months import open_month
from panel import memo, money, sql
from panel.errors import Refusal

_LIVE_ACCOUNTS = f"""
    SELECT {", ".join(sql.columns(Account))} FROM ledger_account WHERE id = ANY(ARRAY(
        SELECT id FROM ledger_account WHERE customer_id = ANY(%(customers)s::bigint[]) AND kind <> 'package'
        AND (kind = 'money' OR kind = 'usage' AND period = %(period)s)
        UNION ALL
        SELECT account_id FROM packages_package
        WHERE customer_id = ANY(%(customers)s::bigint[]) AND last_day >= %(today)s
    )) ORDER BY id
"""


def live_accounts(customer_ids: Collection[int], lock: bool = False) -> dict[int, list[Account]]:
    """Read, with one query, the accounts that each of these customers can pay from today.

    With `lock` they stay locked until the transaction ends.
    """
    today = timezone.localdate()
    values = {"customers": sql.id_array(customer_ids), "period": today.replace(day=1), "today": today}
    accounts: dict[int, list[Account]] = {customer_id: [] for customer_id in customer_ids}
    for row in sql.prepared(f"{_LIVE_ACCOUNTS} FOR NO KEY UPDATE" if lock else _LIVE_ACCOUNTS, values):
        account = Account.from_db("default", (), row)
        accounts[account.customer_id].append(account)
    return accounts


def open_month_if_new(contract: Contract | None) -> None:
    """Grant this month's packages, unless the periodic task has done so already."""
    if contract and contract.opened_month != postings.current_period():
        open_month(copy.copy(contract))  # It changes the contract, which other threads may share through `memo`.


@memo.remembered
def _packages_of(account_ids: tuple[int, ...]) -> list[Package]:
    """Read the packages that own these accounts, oldest first."""
    found = Package.unscoped.filter(account__in=account_ids).select_related("destination", "excluding", "product")
    return list(found.order_by("activated_at", "id"))


class Funds:
    """A customer's money, this month's use in arrears, and live packages, at one moment.

    To pay for a send, `allocate` shares its messages out between packages and money, `obstacle` says whether the
    customer can afford that, and `charges` builds the rows that `postings.reserve` books.

    `payer` is the account that pays in money: the balance if the contract is prepaid, or else this month's usage
    account.
    """

    def __init__(
        self,
        customer_id: int,
        contract: Contract | None,
        terms: Terms,
        lock: bool = False,
        accounts: list[Account] | None = None,
        period: date | None = None,
    ) -> None:
        """Read the customer's accounts, and with `lock` keep them locked until the transaction ends.

        A caller that has read the customer's `live_accounts` already passes them as `accounts`, with their month as
        `period`.
        """
        self.contract = contract
        self.terms = terms
        self.prepaid = terms.prepaid
        self.period = period or postings.current_period()
        if accounts is None:
            open_month_if_new(contract)
            accounts = live_accounts([customer_id], lock)[customer_id]
        self._accounts = accounts
        by_kind = {account.kind: account for account in self._accounts}
        self.payer = by_kind.get(Account.Kind.MONEY if terms.prepaid else Account.Kind.USAGE)
        available = {kind: account.available for kind, account in by_kind.items()}
        self.money: Decimal = available.get(Account.Kind.MONEY, money.ZERO)
        self.used_in_arrears: Decimal = money.ZERO - available.get(Account.Kind.USAGE, money.ZERO)
        self.monthly_limit = contract.monthly_limit if contract and not terms.prepaid else None
        package_accounts = {
            account.id: account
            for account in accounts
            if account.kind == Account.Kind.PACKAGE and account.available > 0
        }
        self.packages: list[Package] = []
        if package_accounts:
            for remembered in _packages_of(tuple(package_accounts)):
                package = copy.copy(remembered)  # Other threads share the remembered one.
                package.account = package_accounts[package.account_id]
                self.packages.append(package)

    @classmethod
    def of(cls, customer: Customer) -> "Funds":
        """Read a customer's funds under today's terms, without locking them."""
        contract = contract_of(customer)
        return cls(customer.id, contract, contract.terms() if contract else Terms())

    @classmethod
    def as_they_stand(cls, customer: Customer) -> "Funds":
        """Do what `of` does, but open no new month. That takes a lock, which code that writes an email must not."""
        contract = contract_of(customer)
        accounts = live_accounts([customer.id])[customer.id]
        return cls(customer.id, contract, contract.terms() if contract else Terms(), accounts=accounts)

    @property
    def allowance(self) -> Allowance | None:
        """This month's allowance, if there is one. Queued messages count against it, as on the coming invoice."""
        amount = allowance_in(self.contract, self.period) if self.contract and not self.prepaid else money.ZERO
        if not (self.contract and amount):
            return None
        others = used_by_other_contracts(self.contract, self.payer) if self.payer else money.ZERO
        return Allowance(amount, self.used_in_arrears - others)

    @property
    def reserved(self) -> Decimal:
        """The money that is set aside for messages which have not left yet."""
        return sum((account.reserved for account in self._accounts if account.kind != Account.Kind.PACKAGE), money.ZERO)

    @property
    def package_units(self) -> int:
        """The units that are left in all live packages."""
        return int(sum(package.account.available for package in self.packages))

    @property
    def packages_valid_until(self) -> date | None:
        """The last day of the live package that lasts longest."""
        return max((package.last_day for package in self.packages), default=None)

    @property
    def spendable(self) -> Decimal | None:
        """The money that sends can still take: the balance, or the rest of the monthly limit.

        It is None when nothing limits it.
        """
        if self.prepaid:
            return self.money
        return None if self.monthly_limit is None else self.monthly_limit - self.used_in_arrears

    def ensure_payer(self) -> None:
        """Open the account that pays. It is missing if the contract changed between prepaid and arrears this month."""
        if self.payer is None and self.contract:
            if self.prepaid:
                self.payer = postings.account_of(self.contract.customer_id, Account.Kind.MONEY)
            else:
                self.payer = postings.account_of(self.contract.customer_id, Account.Kind.USAGE, self.period)
            self._accounts.append(self.payer)

    def allocate(self, demands: Mapping[Demand, int]) -> Allocation:
        """Share messages out between the live packages and money. Nothing is taken yet."""
        stocks = [
            Stock(package.account_id, int(package.account.available), package.covers) for package in self.packages
        ]
        return allocate(demands, stocks, self.terms)

    def obstacle(self, allocation: Allocation) -> Refusal | None:
        """Return the refusal that says why the customer cannot afford an allocation, or None if they can."""
        if allocation.units and self.money < 0:
            message = _("Your packages are blocked until you pay off the negative balance of %(amount)s.")
            return Refusal("packages_blocked", message % {"amount": money.display_sum(self.money)}, status=402)
        if allocation.missing_units:
            message = _("This needs %(units)d units, and your packages are %(missing)d short.")
            counts = {"units": allocation.units, "missing": allocation.missing_units}
            return Refusal("insufficient_units", message % counts, status=402, missing_units=allocation.missing_units)
        cost = allocation.cost
        spendable = self.spendable
        if not cost or spendable is None or cost <= spendable:
            return None
        if self.prepaid:
            code = "insufficient_funds"
            message = _("This costs %(cost)s, which is %(missing)s more than your balance.")
        else:
            code = "monthly_limit_exceeded"
            message = _("This costs %(cost)s and would pass your monthly limit by %(missing)s.")
        missing = money.round_up(cost - spendable)  # Half a grosz must not read as 0.00.
        amounts = {"cost": money.display_sum(cost), "missing": money.display_sum(missing)}
        return Refusal(code, message % amounts, status=402, missing=money.plain(cost - spendable))

    def charges(self, allocation: Allocation, send_id: int) -> dict[Demand, list[Charge]]:
        """Build an unsaved charge for each share of an allocation. Call `ensure_payer` first."""
        assert self.contract is not None
        assert self.payer is not None
        charges: dict[Demand, list[Charge]] = {}
        for demand, shares in allocation.shares.items():
            direction, price = demand
            charges_of_demand = []
            for share in shares:
                draws = {account_id: str(units) for account_id, units in share.units}
                if share.paid_parts:
                    draws[self.payer.id] = str(share.cost)
                charge = Charge(
                    customer_id=self.contract.customer_id,
                    contract_id=self.contract.id,
                    send_id=send_id,
                    period=self.period,
                    service=price.service,
                    destination_id=price.destination_id,
                    network=direction.network,
                    parts=price.parts,
                    express=price.express,
                    rate=price.rate,
                    cost=share.cost,
                    units=sum(units for _account_id, units in share.units),
                    paid_parts=share.paid_parts,
                    draws=draws,
                    count=share.messages,
                )
                charges_of_demand.append(charge)
            charges[demand] = charges_of_demand
        return charges

    def spend(self, charges: Iterable[Charge]) -> set[int]:
        """Take charges from the accounts as they were read, in memory only. Returns the ids of those accounts."""
        accounts = {account.id: account for account in self._accounts}
        drawn_on = set()
        for charge in charges:
            for account_id, amount in charge.draws.items():
                accounts[account_id].available -= Decimal(amount) * charge.count
                drawn_on.add(account_id)
        return drawn_on

    def floor_of(self, account_id: int) -> Decimal | None:
        """Return the least that a send may leave in an account, or None when nothing limits it.

        A usage account counts down from zero, so a monthly limit of 500 is a floor of -500.
        """
        if self.prepaid or not self.payer or account_id != self.payer.id:
            return money.ZERO
        return None if self.monthly_limit is None else -self.monthly_limit


class ChargeSharer:
    """Shares a send's messages out between its charges. A price has several where a package runs out."""

    def __init__(self, charges: Mapping[Demand, list[Charge]]) -> None:
        self._charges = charges
        self._assigned: Counter[int] = Counter()

    def assign(self, demand: Demand, count: int) -> list[tuple[int, int]]:
        """Assign the next `count` messages of a demand to its charges.

        Return each charge's id with how many of the messages it takes.
        """
        runs = []
        for charge in self._charges[demand]:
            if taken := min(count, charge.count - self._assigned[charge.id]):
                runs.append((charge.id, taken))
                self._assigned[charge.id] += taken
                count -= taken
        return runs
