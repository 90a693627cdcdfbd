"""Checking the ledger against the booked payments."""

from collections.abc import Iterator

from panel import sql

_BOOKED = """
    SELECT customer_id, sum(amount) FROM (
        SELECT entry.customer_id, entry.available AS amount
        FROM ledger_entry entry JOIN ledger_account account ON account.id = account_id
        WHERE account.kind = 'credit' AND entry.kind IN ('payment', 'reversal')
        UNION ALL SELECT customer_id, -amount FROM payments_payment WHERE status = 'booked'
    ) both_sides GROUP BY 1 HAVING sum(amount) <> 0
"""
# A refund after a change of rates sends back what the corrections under its key gave.
_REFUNDED = """
    SELECT customer_id, sum(amount) FROM (
        SELECT entry.customer_id, entry.available AS amount
        FROM ledger_entry entry JOIN ledger_account account ON account.id = account_id
        WHERE account.kind = 'credit' AND entry.kind NOT IN ('payment', 'reversal', 'allocation', 'correction')
        UNION ALL SELECT customer_id, amount FROM invoices_payout WHERE undone_on IS NULL
        UNION ALL SELECT customer_id, -gross FROM invoices_document WHERE kind = 'correction' AND key LIKE 'refund:%%'
    ) both_sides GROUP BY 1 HAVING sum(amount) <> 0
"""
_OVERDRAWN = "SELECT customer_id, available FROM ledger_account WHERE kind = 'credit' AND available < 0"


def differences() -> Iterator[str]:
    """Yield a sentence for each customer whose credit is not what their payments and refunds make it."""
    for customer_id, amount in sql.rows(_BOOKED):
        yield f"Customer {customer_id}: the ledger differs from the booked payments by {amount}."
    for customer_id, amount in sql.rows(_REFUNDED):
        yield f"Customer {customer_id}: credit of {amount} has no source: no payment, correction or refund explains it."
    for customer_id, amount in sql.rows(_OVERDRAWN):
        yield f"Customer {customer_id}: credit is {amount}, as more was spent than paid. Ask for it, and book it."
