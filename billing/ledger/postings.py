"""The only code that changes an account.

Every function here must run inside the transaction of its cause.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal

from django.utils import timezone

from billing.ledger.models import Account, Charge, Entry
from panel import money, sql

_POST = """
    WITH changed AS (
        UPDATE ledger_account SET available = available + %(available)s, reserved = reserved + %(reserved)s
        WHERE id = %(account)s RETURNING id, customer_id
    )
    INSERT INTO ledger_entry (account_id, customer_id, kind, key, available, reserved, note, created_at)
    SELECT id, customer_id, %(kind)s, %(key)s, %(available)s, %(reserved)s, %(note)s, %(now)s FROM changed
"""

_RESERVE = """
    WITH locked AS (SELECT id FROM ledger_account WHERE id = ANY(%(accounts)s::bigint[]) ORDER BY id FOR NO KEY UPDATE),
    changed AS (
        UPDATE ledger_account account SET available = available - amount, reserved = reserved + amount
        FROM unnest(%(accounts)s::bigint[], %(amounts)s::numeric[], %(sends)s::bigint[]) wanted (id, amount, send_id)
        JOIN locked USING (id)
        WHERE account.id = wanted.id RETURNING account.id, customer_id, available, amount, send_id
    ), entry AS (
        INSERT INTO ledger_entry (account_id, customer_id, kind, key, available, reserved, note, created_at)
        SELECT id, customer_id, 'reserve', 'send:' || send_id, -amount, amount, '', %(now)s FROM changed
    )
    SELECT id, available FROM changed WHERE amount > 0
"""


def current_period() -> date:
    return timezone.localdate().replace(day=1)


def account_of(customer_id: int, kind: Account.Kind, period: date | None = None) -> Account:
    return Account.unscoped.get_or_create(customer_id=customer_id, kind=kind, period=period)[0]


def adjust(customer_id: int, amount: Decimal, kind: Entry.Kind, key: str, note: str = "") -> None:
    """Add to the money balance, or with a negative amount take from it."""
    post(account_of(customer_id, Account.Kind.MONEY).id, kind, key, amount, note=note)


def reserve(charges: Iterable[Charge]) -> dict[int, Decimal]:
    """Reserve what new charges draw, and return what is left in each account that paid something.

    It makes one entry for each account, keyed by the first send, and locks the accounts in id order. Binds need those
    locks, so call it last in the transaction.
    """
    amounts: dict[int, Decimal] = defaultdict(Decimal)
    first_sends: dict[int, int] = {}
    for charge in charges:
        for account_id, amount in charge.draws.items():
            amounts[int(account_id)] += Decimal(amount) * charge.count
            first_sends.setdefault(int(account_id), charge.send_id)
    if not amounts:
        return {}
    values = {
        "accounts": sql.id_array(amounts),
        "amounts": sql.text_array(map(str, amounts.values())),
        "sends": sql.id_array(first_sends.values()),
        "now": timezone.now(),
    }
    return dict(sql.prepared(_RESERVE, values))


def settle_or_release(settled: Sequence[tuple[int, int]] = (), released: Sequence[tuple[int, int]] = ()) -> None:
    """Settle or release reserved messages, each given as (message id, charge id).

    It makes one entry for each account and kind, keyed by the first message. Call it once in a
    transaction: it takes its locks in a fixed order, which a second call could break.
    """
    ending = {Entry.Kind.SETTLE: _by_charge(settled), Entry.Kind.RELEASE: _by_charge(released)}
    ids = sorted({charge_id for by_charge in ending.values() for charge_id in by_charge})
    if not ids:
        return
    counts = [sql.id_array(len(by_charge.get(each, ())) for each in ids) for by_charge in ending.values()]
    charges = sql.prepared(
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
        post(account_id, kind, f"message:{first[account_id, kind]}", returned, -amount)


def _by_charge(messages: Iterable[tuple[int, int]]) -> dict[int, list[int]]:
    grouped = defaultdict(list)
    for message_id, charge_id in messages:
        grouped[charge_id].append(message_id)
    return grouped


def post(
    account: int, kind: Entry.Kind, key: str, available: Decimal, reserved: Decimal = money.ZERO, note: str = ""
) -> None:
    values = {"account": account, "kind": kind.value, "key": key, "note": note, "now": timezone.now()}
    sql.prepared(_POST, values | {"available": available, "reserved": reserved})


def lock_books(customer_id: int) -> None:
    """Lines up all that issues, pays or grants something for one customer. Take it before any other lock."""
    sql.lock("books", customer_id)
