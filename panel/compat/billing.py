"""Version 1's ways of reserving one send's cost. The writer now reserves for a whole group."""

from collections.abc import Mapping

from billing.contracts.models import Contract
from billing.ledger import postings
from billing.ledger.models import Charge
from billing.offers.terms import Terms
from billing.packages.allocation import Demand
from billing.packages.funds import ChargeSharer, Funds

RESERVING = """
    changed AS (
        UPDATE ledger_account SET available = available - total, reserved = reserved + total
        FROM (SELECT sum(amount) AS total FROM queued) whole
        WHERE id = %(account)s AND (available - total < %(floor)s) IS NOT TRUE RETURNING id
    ), entry AS (
        INSERT INTO ledger_entry (account_id, customer_id, kind, key, available, reserved, note, created_at)
        SELECT (SELECT id FROM changed), %(customer)s, 'reserve', 'send:' || send_id, -amount, amount, '', %(now)s
        FROM queued
    )
"""


class Reservation(ChargeSharer):
    """Reserves a send's whole cost, or raises Refusal. The customer's accounts stay locked until the commit."""

    def __init__(self, contract: Contract, terms: Terms, send_id: int, demands: Mapping[Demand, int]) -> None:
        funds = Funds(contract.customer_id, contract, terms, lock=True)
        funds.ensure_payer()
        allocation = funds.allocate(demands)
        if obstacle := funds.obstacle(allocation):
            raise obstacle
        charges = funds.charges(allocation, send_id)
        postings.reserve(Charge.unscoped.bulk_create(charge for same in charges.values() for charge in same))
        super().__init__(charges)
