"""Recomputing what was granted and topped up from packages and orders."""

from collections.abc import Iterator

from billing.ledger.models import Account
from panel import sql

_GRANTED = """
    SELECT customer_id, kind, sum(amount) FROM (
        SELECT customer_id, kind, available AS amount FROM ledger_entry WHERE kind IN ('grant', 'top_up')
        UNION ALL SELECT customer_id, 'grant', -units FROM packages_package WHERE activated_at IS NOT NULL
        UNION ALL SELECT customer_id, 'top_up', -net FROM packages_order JOIN packages_product product
            ON product.id = product_id WHERE billing = 'top_up' AND status = 'active'
    ) both_sides GROUP BY 1, 2 HAVING sum(amount) <> 0
"""


def differences() -> Iterator[str]:
    """Yield a sentence wherever the ledger differs from what was bought, and for each overdrawn package."""
    for customer_id, kind, amount in sql.rows(_GRANTED):
        yield f"Customer {customer_id}: entries of kind {kind} differ from what was bought by {amount}."
    overdrawn = Account.unscoped.filter(kind=Account.Kind.PACKAGE, available__lt=0)
    for account_id in overdrawn.values_list("id", flat=True):
        yield f"Account {account_id}: more units were used than the package had."
