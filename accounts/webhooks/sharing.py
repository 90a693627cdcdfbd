"""Dividing the calls that a worker makes at once among customers.

A receiver that never answers holds its call until the time-out. So every customer may have a few calls whatever the
others do, and only what is beyond those is shared.
"""

from collections import Counter, deque
from collections.abc import Mapping

ASSURED_CALLS = 4
MAX_CALLS_OF_A_CUSTOMER = 50
MAX_SHARED_CALLS = 200  # With this many under way, only assured calls start.
MAX_CALLS = 500


def take_turns(waiting: Mapping[int, deque[int]], running: Counter[int]) -> dict[int, int]:
    """Take the endpoints that may be called now out of `waiting`, and return them with their customers.

    Both arguments are by customer. Each next call goes to the customer who has the fewest.
    """
    calls = running.copy()
    chosen = {}
    for level in range(MAX_CALLS_OF_A_CUSTOMER):
        limit = MAX_CALLS if level < ASSURED_CALLS else MAX_SHARED_CALLS
        for customer_id, endpoints in waiting.items():
            if endpoints and calls[customer_id] == level and calls.total() < limit:
                chosen[endpoints.popleft()] = customer_id
                calls[customer_id] += 1
    return chosen
