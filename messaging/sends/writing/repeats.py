"""Recognising a request that has been made before: by its key, its references or the send that it repeats."""

from collections.abc import Sequence
from datetime import timedelta

from django.utils import timezone
from django.utils.translation import gettext as _

from messaging.sends.admitting.orders import Order
from messaging.sends.models import Message, Send
from panel import sql
from panel.errors import Refusal

REFERENCES_UNIQUE_FOR = timedelta(days=1)
_BY_KEY = """
    SELECT (
        SELECT id FROM sends_send
        WHERE customer_id = wanted.customer_id AND idempotency_key = wanted.key AND idempotency_key <> ''
    ) FROM json_to_recordset(%s) wanted (customer_id bigint, key text)
"""


class Repeats:
    """What one group of orders could repeat: stored sends, and those that came earlier in the same group."""

    def __init__(self, orders: Sequence[Order]) -> None:
        keys = [
            {"customer_id": order.customer.id, "key": order.idempotency_key}
            for order in orders
            if order.idempotency_key
        ]
        ids = [send_id for (send_id,) in sql.prepared(_BY_KEY, [sql.as_json(keys)]) if send_id] if keys else []
        stored = Send.unscoped.filter(id__in=ids) if ids else ()
        self._by_key = {(send.customer_id, send.idempotency_key): send for send in stored}
        self._references: set[tuple[int, str]] = set()
        self._sent_again: set[int] = set()

    def earlier_send(self, order: Order) -> Send | None:
        """Return the send that the order's key has made already, if any.

        Refuse a key that was used for another request.
        """
        send = self._by_key.get((order.customer.id, order.idempotency_key))
        if send and send.request_digest != order.digest:
            raise Refusal("idempotency_key_reused", _("This Idempotency-Key was used for a different request."))
        return send

    def check(self, order: Order) -> None:
        """Refuse a second resend of the same send, and a reference that must be unique but was used lately."""
        if order.request.again_of and self._was_sent_again(order):
            raise Refusal("already_sent_again", _("These messages have been sent again already."), status=409)
        if order.unique_references and self._reuses_a_reference(order):
            raise Refusal("reference_used", _("This reference was used in the last 24 hours."), status=409)

    def note(self, order: Order, send: Send) -> None:
        """Remember an approved order, for the rest of the group."""
        if order.idempotency_key:
            self._by_key[order.customer.id, order.idempotency_key] = send
        if order.request.again_of:
            self._sent_again.add(order.request.again_of)
        self._references.update((order.customer.id, reference) for reference in _references_of(order))

    def _was_sent_again(self, order: Order) -> bool:
        second_tries = Send.objects.of(order.customer).filter(again_of=order.request.again_of)
        if order.replaces:
            second_tries = second_tries.exclude(id=order.replaces.id)
        return order.request.again_of in self._sent_again or second_tries.exists()

    def _reuses_a_reference(self, order: Order) -> bool:
        references = _references_of(order)
        if any((order.customer.id, reference) in self._references for reference in references):
            return True
        recent = Message.objects.of(order.customer).filter(created_at__gt=timezone.now() - REFERENCES_UNIQUE_FOR)
        return recent.filter(reference__in=references).exists()


def _references_of(order: Order) -> list[str]:
    return [reference for reference in (order.request.reference, *order.request.references) if reference]
