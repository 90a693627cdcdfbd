"""The door for a new send: the admission, then the writer. The panel, the API and every gateway come in here."""

from decimal import Decimal

from accounts.models import ApiToken, Customer, User
from messaging.sends.admitting.admission import admit
from messaging.sends.admitting.content import SendRequest
from messaging.sends.admitting.orders import Order
from messaging.sends.models import Send
from messaging.sends.writing import writer
from messaging.sends.writing.repeats import Repeats
from messaging.sends.writing.written import Written
from panel.errors import Refusal


def place(order: Order) -> Written:
    """Store an order's send whole, or raise Refusal and store nothing."""
    try:
        admitted = admit(order)
    except Refusal:
        # A repeat gets its first answer, even if the same request would be refused by now.
        if earlier := Repeats([order]).earlier_send(order):
            return Written(earlier)
        raise
    return writer.rehearse(admitted) if order.is_rehearsal else writer.write(admitted)


def accept(
    customer: Customer,
    request: SendRequest,
    *,
    idempotency_key: str = "",
    user: User | None = None,
    token: ApiToken | None = None,
    confirmed_cost: Decimal | None = None,
) -> Send:
    """Place an order made of these arguments and return its send. It is `place` for callers who need no more."""
    return place(Order(customer, request, user, token, idempotency_key, confirmed_cost)).send
