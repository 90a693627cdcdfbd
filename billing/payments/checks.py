"""Checking the ledger against the booked payments."""

from collections.abc import Iterator

from panel import sql

_BOOKED = """
    SELECT customer_id, sum(amount) FROM (
        SELECT customer_id, available AS amount FROM ledger_entry WHERE kind IN ('payment', 'reversal')
        UNION ALL SELECT customer_id, -amount FROM payments_payment WHERE status = 'booked'
    ) both_sides GROUP BY 1 HAVING sum(amount) <> 0
"""


def differences() -> Iterator[str]:
    """Yield a sentence for each customer whose booked payments differ from their entries in the ledger."""
    for customer_id, amount in sql.rows(_BOOKED):
        yield f"Customer {customer_id}: the ledger differs from the booked payments by {amount}."
