"""Recomputing documents, what is unpaid of them, and their series."""

from collections.abc import Iterator

from billing.invoices.lines import totals_of
from billing.invoices.models import Document
from panel import sql

_UNPAID = """
    SELECT number, unpaid, expected FROM invoices_document document
    LEFT JOIN invoices_receivable ON document_id = id,
    LATERAL (
        SELECT CASE WHEN paid_ahead AND NOT lost_payment OR is_cancelled THEN 0 ELSE greatest(gross, 0) END
               - coalesce(sum(amount), 0)
        FROM invoices_allocation WHERE document_id = document.id
    ) computed (expected)
    WHERE unpaid IS DISTINCT FROM expected
"""
_CREDIT = """
    SELECT customer_id, kind, sum(amount) FROM (
        SELECT customer_id, kind, available AS amount FROM ledger_entry WHERE kind IN ('allocation', 'correction')
        UNION ALL SELECT customer_id, 'allocation', amount FROM invoices_allocation
        UNION ALL SELECT customer_id, 'correction', gross FROM invoices_document WHERE gross < 0
        UNION ALL SELECT customer_id, 'correction', -gross FROM invoices_document WHERE key LIKE 'reclaimed:%%'
    ) both_sides GROUP BY 1, 2 HAVING sum(amount) <> 0
"""
_PAID_BY_NOTHING = """
    SELECT invoice.number, proforma.number, (
        SELECT -sum(gross) FROM invoices_document WHERE refers_to_id = invoice.id AND kind = 'correction'
    )
    FROM invoices_document invoice JOIN invoices_receivable own ON own.document_id = invoice.id
    LEFT JOIN invoices_document proforma ON proforma.id = invoice.refers_to_id
    WHERE invoice.paid_ahead AND NOT own.lost_payment
    AND invoice.gross > (SELECT coalesce(sum(amount), 0) FROM invoices_allocation WHERE document_id = proforma.id)
    ORDER BY invoice.id
"""
_OVERSPENT = """
    SELECT customer_id, source, -sum(amount) FROM (
        SELECT customer_id, source, -amount AS amount FROM invoices_allocation WHERE source <> ''
        UNION ALL SELECT customer_id, key, available FROM ledger_entry WHERE kind = 'correction'
        UNION ALL SELECT entry.customer_id, 'payment:' || split_part(key, ':', 1), entry.available
        FROM ledger_entry entry JOIN ledger_account account ON account.id = account_id
        WHERE account.kind = 'credit' AND entry.kind IN ('payment', 'reversal')
    ) both_sides GROUP BY 1, 2 HAVING sum(amount) < 0
"""
_SERIES = """
    SELECT prefix, year, last, count FROM invoices_series FULL JOIN (
        SELECT left(number, 2) AS prefix, extract(year FROM issued_on)::int AS year, count(*)
        FROM invoices_document GROUP BY 1, 2
    ) issued USING (prefix, year) WHERE last IS DISTINCT FROM count
"""


def how_to_mend(number: str) -> str:
    """Say what staff can do about a document that has lost its payment, while what it bought has stayed."""
    return f'Book the payment for {number}, or choose it under Invoices in admin and "Take back what was not paid for".'


def differences() -> Iterator[str]:
    """Yield a sentence for each document, credit or series of numbers that does not add up."""
    for number, unpaid, expected in sql.rows(_UNPAID):
        yield f"Document {number}: {unpaid} is unpaid, not {expected}."
    for customer_id, kind, amount in sql.rows(_CREDIT):
        yield f"Credit of customer {customer_id}: entries of kind {kind} are off by {amount}."
    for invoice, proforma, reduced_by in sql.rows(_PAID_BY_NOTHING):
        advice = how_to_mend(proforma)
        yield f"Invoice {invoice} is marked as paid, but its pro-forma {proforma} is not paid. {advice}"
        if reduced_by and reduced_by > 0:
            yield f"Credit of {reduced_by} has no source: it is from correcting the unpaid invoice {invoice}. {advice}"
    for customer_id, source, amount in sql.rows(_OVERSPENT):
        yield f"Customer {customer_id}: documents were paid with {amount} more than {source} brought."
    for kind, year, last, count in sql.rows(_SERIES):
        yield f"Series {kind} of {year} has reached {last}, but has {count} documents."
    for document in Document.unscoped.iterator():
        if totals_of(document.lines) != (document.net, document.vat):
            yield f"Document {document}: its lines do not add up to its totals."
