"""Recomputing the books from their entries and charges."""

from collections.abc import Iterator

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
    SELECT charge.id, charge.customer_id, charge.cost, coalesce(sum(value::numeric), 0)
    FROM ledger_charge charge
    LEFT JOIN (
        ledger_charge drawing CROSS JOIN jsonb_each_text(drawing.draws)
        JOIN ledger_account account ON account.id = key::bigint AND account.customer_id = drawing.customer_id
    ) ON drawing.id = charge.id
    GROUP BY charge.id HAVING charge.cost <> coalesce(sum(value::numeric), 0) ORDER BY charge.id
"""


def differences() -> Iterator[str]:
    for account, customer, what, found, expected in sql.rows(_ACCOUNTS):
        yield f"Account {account} of customer {customer}: {what}: {money.plain(found)}, not {money.plain(expected)}."
    for charge, customer, cost, drawn in sql.rows(_CHARGES):
        yield f"Charge {charge} of customer {customer} costs {money.plain(cost)} but draws {money.plain(drawn)}."
