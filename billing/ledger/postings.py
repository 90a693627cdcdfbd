"""The only code that changes an account: reserve, settle, release and adjust.

Every function here must run inside the transaction of its cause.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal

from django.utils import timezone
from django.utils.translation import gettext as _

from billing.contracts.models import Contract
from billing.ledger.models import Account, Charge, Entry
from billing.offers.rating import MessagePrice
from billing.offers.terms import Terms
from panel import money, sql
from panel.errors import Refusal

# The account's row lock lines up parallel requests, and the floor is checked against what the last one left.
_POST = """
    WITH changed AS (
        UPDATE ledger_account SET available = available + %(available)s, reserved = reserved + %(reserved)s
        WHERE id = %(account)s AND (%(floor)s::numeric IS NULL OR available + %(available)s >= %(floor)s)
        RETURNING id, customer_id
    )
    INSERT INTO ledger_entry (account_id, customer_id, kind, key, available, reserved, note, created_at)
    SELECT id, customer_id, %(kind)s, %(key)s, %(available)s, %(reserved)s, %(note)s, %(now)s FROM changed
    RETURNING id
"""


def current_period() -> date:
    return timezone.localdate().replace(day=1)


def account_of(customer_id: int, kind: Account.Kind, period: date | None = None) -> Account:
    return Account.unscoped.get_or_create(customer_id=customer_id, kind=kind, period=period)[0]


def adjust(customer_id: int, amount: Decimal, kind: Entry.Kind, key: str, note: str = "") -> None:
    """Add to the money balance, or with a negative amount take from it."""
    _post(account_of(customer_id, Account.Kind.MONEY).id, kind, key, amount, money.ZERO, note=note)


class Reservation:
    """The cost of one send. `post` locks an account, so call it as late in the transaction as possible."""

    def __init__(self, contract: Contract, terms: Terms, send_id: int, counts: Mapping[MessagePrice, int]) -> None:
        period = current_period()
        self._send_id = send_id
        self._total = sum((price.cost * count for price, count in counts.items()), money.ZERO)
        self._floor: Decimal | None
        if terms.prepaid:
            self._account, self._floor = account_of(contract.customer_id, Account.Kind.MONEY), money.ZERO
        else:
            self._account = account_of(contract.customer_id, Account.Kind.USAGE, period)
            self._floor = None if contract.monthly_limit is None else -contract.monthly_limit
        self._check_funds()
        charges = Charge.unscoped.bulk_create(
            Charge(
                customer_id=contract.customer_id,
                send_id=send_id,
                period=period,
                count=count,
                draws={self._account.id: str(price.cost)},
                **price._asdict(),
            )
            for price, count in counts.items()
        )
        self.charge_ids = {price: charge.id for price, charge in zip(counts, charges, strict=True)}

    def post(self) -> None:
        key = f"send:{self._send_id}"
        while not _post(self._account.id, Entry.Kind.RESERVE, key, -self._total, self._total, self._floor):
            self._account.refresh_from_db()
            self._check_funds()

    def _check_funds(self) -> None:
        if self._floor is not None and self._account.available - self._total < self._floor:
            raise shortage(self._account.kind == Account.Kind.MONEY, self._total, self._account.available - self._floor)


def shortage(prepaid: bool, cost: Decimal, spendable: Decimal) -> Refusal:
    amounts = {"cost": money.display(cost), "missing": money.display(cost - spendable)}
    if prepaid:
        code, message = (
            "insufficient_funds",
            _("This costs %(cost)s, which is %(missing)s more than your balance."),
        )
    else:
        code, message = (
            "monthly_limit_exceeded",
            _("This costs %(cost)s and would pass your monthly limit by %(missing)s."),
        )
    return Refusal(code, message % amounts, status=402, missing=money.plain(cost - spendable))


def close(settled: Sequence[tuple[int, int]] = (), released: Sequence[tuple[int, int]] = ()) -> None:
    """Settle or release reserved messages, each given as (message id, charge id).

    It makes one entry for each account and kind, keyed by the first message. Call it once in a
    transaction: it takes its locks in a fixed order, which a second call could break.
    """
    ending = {Entry.Kind.SETTLE: _by_charge(settled), Entry.Kind.RELEASE: _by_charge(released)}
    ids = sorted({charge_id for by_charge in ending.values() for charge_id in by_charge})
    if not ids:
        return
    counts = [sql.id_array(len(by_charge.get(each, ())) for each in ids) for by_charge in ending.values()]
    charges = sql.rows(
        """WITH locked AS (SELECT id FROM ledger_charge WHERE id = ANY(%s::bigint[]) ORDER BY id FOR UPDATE)
           UPDATE ledger_charge charge
           SET settled = charge.settled + new.settled, released = charge.released + new.released
           FROM unnest(%s::bigint[], %s::int[], %s::int[]) new (id, settled, released) JOIN locked USING (id)
           WHERE charge.id = new.id RETURNING charge.id, charge.draws::text""",
        [sql.id_array(ids), sql.id_array(ids), *counts],
    )
    amounts: dict[tuple[int, Entry.Kind], Decimal] = defaultdict(Decimal)
    first: dict[tuple[int, Entry.Kind], int] = {}
    for charge_id, draws in charges:
        for account_id, each in json.loads(draws).items():
            for kind, by_charge in ending.items():
                if messages := by_charge.get(charge_id):
                    line = int(account_id), kind
                    amounts[line] += Decimal(each) * len(messages)
                    first[line] = min(*messages, first.get(line, messages[0]))
    for (account_id, kind), amount in sorted(amounts.items()):
        returned = amount if kind == Entry.Kind.RELEASE else money.ZERO
        _post(account_id, kind, f"message:{first[account_id, kind]}", returned, -amount)


def _by_charge(messages: Iterable[tuple[int, int]]) -> dict[int, list[int]]:
    grouped = defaultdict(list)
    for message_id, charge_id in messages:
        grouped[charge_id].append(message_id)
    return grouped


def _post(
    account: int,
    kind: Entry.Kind,
    key: str,
    available: Decimal,
    reserved: Decimal,
    floor: Decimal | None = None,
    note: str = "",
) -> bool:
    """Returns False, having changed nothing, if the account would fall below the floor."""
    values = {"account": account, "kind": kind.value, "key": key, "note": note, "now": timezone.now()}
    return bool(sql.rows(_POST, values | {"available": available, "reserved": reserved, "floor": floor}))
