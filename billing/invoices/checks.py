"""Recomputing documents, what is unpaid of them, and their series."""

from collections.abc import Iterator

from billing.invoices.lines import totals_of
from billing.invoices.models import Document
from panel import sql

_UNPAID = """
    SELECT number, unpaid, expected FROM invoices_document document
    LEFT JOIN invoices_receivable ON document_id = id,
    LATERAL (
        SELECT CASE WHEN paid_ahead OR is_cancelled THEN 0 ELSE greatest(gross, 0) END - coalesce(sum(amount), 0)
        FROM invoices_allocation WHERE document_id = document.id
    ) computed (expected)
    WHERE unpaid IS DISTINCT FROM expected
"""
_CREDIT = """
    SELECT customer_id, kind, sum(amount) FROM (
        SELECT customer_id, kind, available AS amount FROM ledger_entry WHERE kind IN ('allocation', 'correction')
        UNION ALL SELECT customer_id, 'allocation', amount FROM invoices_allocation
        UNION ALL SELECT customer_id, 'correction', gross FROM invoices_document WHERE gross < 0
    ) both_sides GROUP BY 1, 2 HAVING sum(amount) <> 0
"""
_SERIES = """
    SELECT prefix, year, last, count FROM invoices_series FULL JOIN (
        SELECT left(number, 2) AS prefix, extract(year FROM issued_on)::int AS year, count(*)
        FROM invoices_document GROUP BY 1, 2
    ) issued USING (prefix, year) WHERE last IS DISTINCT FROM count
"""


def differences() -> Iterator[str]:
    """Yield a sentence for each document, credit or series of numbers that does not add up."""
    for number, unpaid, expected in sql.rows(_UNPAID):
        yield f"Document {number}: {unpaid} is unpaid, not {expected}."
    for customer_id, kind, amount in sql.rows(_CREDIT):
        yield f"Credit of customer {customer_id}: entries of kind {kind} are off by {amount}."
    for kind, year, last, count in sql.rows(_SERIES):
        yield f"Series {kind} of {year} has reached {last}, but has {count} documents."
    for document in Document.unscoped.iterator():
        if totals_of(document.lines) != (document.net, document.vat):
            yield f"Document {document}: its lines do not add up to its totals."
