"""Recomputing the books from their entries and charges.

Each check here and in the other subjects' `checks` is one statement, so that it sees one moment even while messages are
being sent. The ORM cannot group over a union or join the keys of a JSON field, so they are SQL.
"""

from collections.abc import Iterator
from decimal import Decimal

from panel import money, sql

_ACCOUNTS = """
    WITH booked AS (
        SELECT account_id AS id, sum(available) AS available, sum(reserved) AS reserved,
               sum(reserved) FILTER (WHERE kind = 'reserve') AS ever_reserved,
               -sum(reserved) FILTER (WHERE kind = 'settle') AS settled,
               sum(available) FILTER (WHERE kind = 'release') AS released
        FROM ledger_entry GROUP BY 1
    ), charged AS (
        SELECT key::bigint AS id, sum(value::numeric * count) AS ever_reserved,
               sum(value::numeric * settled) AS settled, sum(value::numeric * released) AS released
        FROM ledger_charge, jsonb_each_text(draws) GROUP BY 1
    )
    SELECT id, customer_id, what, coalesce(found, 0), coalesce(expected, 0)
    FROM ledger_account account LEFT JOIN booked USING (id) LEFT JOIN charged USING (id),
    LATERAL (VALUES
        ('available, against its entries', account.available, booked.available),
        ('reserved, against its entries', account.reserved, booked.reserved),
        ('reservations, against its charges', booked.ever_reserved, charged.ever_reserved),
        ('settlements, against its charges', booked.settled, charged.settled),
        ('releases, against its charges', booked.released, charged.released)
    ) comparison (what, found, expected)
    WHERE coalesce(found, 0) <> coalesce(expected, 0) ORDER BY id
"""
_CHARGES = """
    SELECT * FROM (
        SELECT charge.id, charge.customer_id, cost, units,
               coalesce(sum(value::numeric) FILTER (WHERE kind IN ('money', 'usage')), 0) AS drawn_cost,
               coalesce(sum(value::numeric) FILTER (WHERE kind = 'package'), 0) AS drawn_units
        FROM ledger_charge charge LEFT JOIN jsonb_each_text(draws) ON true
        LEFT JOIN ledger_account account ON account.id = key::bigint AND account.customer_id = charge.customer_id
        GROUP BY charge.id
    ) compared WHERE cost <> drawn_cost OR units <> drawn_units ORDER BY id
"""


def differences() -> Iterator[str]:
    """Yield a sentence for each account or charge whose figures do not add up. Sound books yield nothing."""
    for account_id, customer_id, what, found, expected in sql.rows(_ACCOUNTS):
        yield (
            f"Account {account_id} of customer {customer_id}: {what}: "
            f"{money.plain(found)}, not {money.plain(expected)}."
        )
    for charge_id, customer_id, *amounts in sql.rows(_CHARGES):
        cost, units, drawn_cost, drawn_units = (money.plain(Decimal(amount)) for amount in amounts)
        yield (
            f"Charge {charge_id} of customer {customer_id}: costs {cost} and {units} units, "
            f"but draws {drawn_cost} and {drawn_units}."
        )
