"""The only code that changes an account.

A message's cost moves in two steps. `reserve` moves it from `available` to `reserved` when the send is accepted.
`settle_or_release` then takes it out of `reserved`: for good if the message was sent, or back to `available` if it was
not. With 10.00 available, reserving three messages at 0.16 leaves 9.52. If two are sent and one fails, 9.68 is
available and nothing is reserved.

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

_COUNT_ENDED_MESSAGES = """
    WITH locked AS (SELECT id FROM ledger_charge WHERE id = ANY(%s::bigint[]) ORDER BY id FOR UPDATE)
    UPDATE ledger_charge charge
    SET settled = charge.settled + new.settled, released = charge.released + new.released
    FROM unnest(%s::bigint[], %s::int[], %s::int[]) new (id, settled, released) JOIN locked USING (id)
    WHERE charge.id = new.id RETURNING charge.id, charge.draws::text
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
    """Return the first day of this month, which is how a billing period is named."""
    return timezone.localdate().replace(day=1)


def account_of(customer_id: int, kind: Account.Kind, period: date | None = None) -> Account:
    """Return a customer's account of one kind, opening it if need be. Only a usage account has a `period`."""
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
    settled_by_charge = _by_charge(settled)
    released_by_charge = _by_charge(released)
    charge_ids = sorted(settled_by_charge.keys() | released_by_charge.keys())
    if not charge_ids:
        return
    id_array = sql.id_array(charge_ids)
    settled_counts = sql.id_array(len(settled_by_charge.get(charge_id, ())) for charge_id in charge_ids)
    released_counts = sql.id_array(len(released_by_charge.get(charge_id, ())) for charge_id in charge_ids)
    charges = sql.prepared(_COUNT_ENDED_MESSAGES, [id_array, id_array, settled_counts, released_counts])

    outcomes = [(Entry.Kind.SETTLE, settled_by_charge), (Entry.Kind.RELEASE, released_by_charge)]
    amounts: dict[tuple[int, Entry.Kind], Decimal] = defaultdict(Decimal)
    first_messages: dict[tuple[int, Entry.Kind], int] = {}
    for charge_id, draws in charges:
        for account_id, per_message in json.loads(draws).items():
            for kind, by_charge in outcomes:
                if message_ids := by_charge.get(charge_id):
                    entry = (int(account_id), kind)
                    amounts[entry] += Decimal(per_message) * len(message_ids)
                    lowest_id = min(message_ids)
                    first_messages[entry] = min(lowest_id, first_messages.get(entry, lowest_id))

    for (account_id, kind), amount in sorted(amounts.items()):
        returned = amount if kind == Entry.Kind.RELEASE else money.ZERO
        post(account_id, kind, f"message:{first_messages[account_id, kind]}", available=returned, reserved=-amount)


def _by_charge(messages: Iterable[tuple[int, int]]) -> dict[int, list[int]]:
    """Group (message id, charge id) pairs into the message ids of each charge."""
    grouped = defaultdict(list)
    for message_id, charge_id in messages:
        grouped[charge_id].append(message_id)
    return grouped


def post(
    account: int, kind: Entry.Kind, key: str, available: Decimal, reserved: Decimal = money.ZERO, note: str = ""
) -> None:
    """Add `available` and `reserved`, which may be negative, to the account with that id, and write the entry.

    `key` names the cause. The database refuses a second entry with the same account, kind and key.
    """
    values = {"account": account, "kind": kind.value, "key": key, "note": note, "now": timezone.now()}
    sql.prepared(_POST, values | {"available": available, "reserved": reserved})


def lock_books(customer_id: int) -> None:
    """Wait for the customer's books lock, and hold it until the transaction ends.

    All that issues, pays or grants something for one customer takes it, and so runs one at a time. Take it before any
    other lock.
    """
    sql.lock("books", customer_id)
