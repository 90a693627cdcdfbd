"""Recomputing what was granted and topped up from packages and orders."""

from collections.abc import Iterator

from billing.invoices.checks import how_to_mend
from billing.invoices.models import Document
from billing.ledger.models import Account
from billing.packages.taking_back import packages_awaiting, withheld_units
from panel import sql

_GRANTED = """
    SELECT customer_id, kind, sum(amount) FROM (
        SELECT customer_id, kind, available AS amount FROM ledger_entry WHERE kind IN ('grant', 'top_up')
        UNION ALL SELECT customer_id, 'grant', -units FROM packages_package WHERE activated_at IS NOT NULL
        UNION ALL SELECT customer_id, 'top_up', -net FROM packages_order JOIN packages_product product
            ON product.id = product_id WHERE billing = 'top_up' AND status = 'active'
        UNION ALL SELECT invoice.customer_id, 'top_up', -invoice.net FROM invoices_document invoice
            JOIN invoices_receivable ON document_id = invoice.id JOIN packages_order ON proforma_id = refers_to_id
            JOIN packages_product product ON product.id = product_id WHERE billing = 'top_up' AND lost_payment
    ) both_sides GROUP BY 1, 2 HAVING sum(amount) <> 0
"""
_UNPAID_ORDERS = """
    SELECT bought.id, bought.customer_id, number FROM packages_order bought
    JOIN invoices_document proforma ON proforma.id = proforma_id
    WHERE status = 'active'
    AND gross > (SELECT coalesce(sum(amount), 0) FROM invoices_allocation WHERE document_id = proforma_id)
"""
_KEPT_PACKAGES = """
    SELECT package.id, package.customer_id FROM packages_package package
    JOIN packages_order bought ON split_part(package.key, ':', 2) = bought.id::text AND package.key LIKE 'order:%%'
    WHERE status IN ('awaiting_payment', 'cancelled')
    AND NOT EXISTS (SELECT FROM ledger_entry WHERE account_id = package.account_id AND kind = 'reversal')
"""


def differences() -> Iterator[str]:
    """Yield a sentence wherever the ledger differs from what was bought, and for each overdrawn or unpaid package."""
    for customer_id, kind, amount in sql.rows(_GRANTED):
        yield f"Customer {customer_id}: entries of kind {kind} differ from what was bought by {amount}."
    overdrawn = Account.unscoped.filter(kind=Account.Kind.PACKAGE, available__lt=0)
    for account_id in overdrawn.values_list("id", flat=True):
        yield f"Account {account_id}: more units were used than the package had."
    for order_id, customer_id, number in sql.rows(_UNPAID_ORDERS):
        yield f"Order {order_id} of customer {customer_id} was fulfilled without its payment. {how_to_mend(number)}"
    for package_id, customer_id in sql.rows(_KEPT_PACKAGES):
        yield f"Package {package_id} of customer {customer_id} was granted for an order that is not paid."
    reopened = Document.unscoped.filter(key__startswith="ahead:", receivable__unpaid__gt=0, allocations__amount__lt=0)
    for invoice in reopened.distinct():
        for package in packages_awaiting(invoice).filter(account__available__gt=0):
            if not withheld_units(package.account):
                yield f"Package {package.id} can be used without its payment. {how_to_mend(invoice.number)}"
