"""The end of the admission: the rules that depend on what other sends are doing at the same moment.

An `Approver` reads tokens, opt-outs, keys and funds once for a whole group of admitted sends, and then decides them in
order, each as if those before it had been stored. A refused send uses up nothing.
"""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet
from django.db.models.expressions import RawSQL
from django.utils import timezone
from django.utils.translation import gettext as _

from billing.ledger.models import Charge
from billing.ledger.postings import current_period
from billing.packages.allocation import Demand
from billing.packages.funds import Funds, live_accounts, open_month_if_new
from messaging.optouts.rules import opted_out_by_customer
from messaging.sends.admitting.admission import Admitted, admit
from messaging.sends.admitting.quotes import Quote
from messaging.sends.admitting.standing import check_standing
from messaging.sends.models import Send, SendStatus
from messaging.sends.writing.quotas import Quotas
from messaging.sends.writing.repeats import Repeats
from panel import memo
from panel.errors import Refusal


class SendChanged(Refusal):
    """Somebody changed a stored send between its being read and its being replaced."""

    def __init__(self) -> None:
        super().__init__("send_changed", _("This send has just been changed. Try again."), status=409)


@dataclass
class Approved:
    """A send that has passed every rule and has only to be stored."""

    admitted: Admitted
    send: Send  # As it will be stored.
    charges: dict[Demand, list[Charge]]  # Not saved yet. A send for later has none.

    @property
    def all_charges(self) -> list[Charge]:
        """Its charges in one list."""
        return [charge for charges in self.charges.values() for charge in charges]


def current_version(send_id: int) -> Send:
    """Read a send for `Order.replaces`, with a version by which the writer can tell whether it has changed since."""
    return _with_versions().get(id=send_id)


def _with_versions() -> QuerySet[Any]:
    """Return all sends, each with a `version`. PostgreSQL's `xmin` changes with every write to the row."""
    return Send.unscoped.annotate(version=RawSQL("sends_send.xmin::text", []))


class Approver:
    """Decides a group of admitted sends one by one, keeping count of the funds, limits and keys that they use."""

    def __init__(self, group: Sequence[Admitted], revisions: Mapping[int, str]) -> None:
        """`revisions` are those of the group's customers, just read. See `panel.memo`."""
        self.quotas = Quotas()
        self.floors: dict[int, Decimal] = {}  # The least that the group may leave in each account that it draws on.
        self._revisions = revisions
        self._repeats = Repeats([admitted.order for admitted in group])
        self._opt_outs = opted_out_by_customer(
            [(admitted.basis.customer_id, phone) for admitted in group for phone in _phones_to_look_up(admitted)]
        )
        for contract in {admitted.quote.contract for admitted in group}:
            open_month_if_new(contract)
        self._period = current_period()
        self._accounts = live_accounts(revisions.keys())

    def earlier_send(self, admitted: Admitted) -> Send | None:
        """Return the send that this order's idempotency key has made already, if any."""
        return self._repeats.earlier_send(admitted.order)

    def approve(self, admitted: Admitted) -> Approved:
        """Decide the next send of the group, or raise Refusal."""
        order = admitted.order
        customer_id = admitted.basis.customer_id
        if order.replaces:
            _lock_unchanged(order.replaces)
        with memo.remembering_for(customer_id, self._revisions[customer_id]):
            opt_outs = self._opt_outs[customer_id].intersection(_phones_to_look_up(admitted))
            if opt_outs:
                admitted = admit(order, opt_outs)
            if admitted.revision != self._revisions[customer_id]:
                check_standing(admitted.basis)
            self._repeats.check(order)
            charges = self._pay_for(admitted)
        send = _as_stored(admitted)
        self._repeats.note(order, send)
        return Approved(admitted, send, charges)

    def _pay_for(self, admitted: Admitted) -> dict[Demand, list[Charge]]:
        """Check the funds and the author's limit, and return unsaved charges. A scheduled send gets none yet."""
        confirmed_cost = admitted.order.confirmed_cost
        if not admitted.starts_now and confirmed_cost is None:
            return {}
        contract = admitted.quote.contract
        demands = admitted.demands
        accounts = self._accounts[contract.customer_id]
        funds = Funds(
            contract.customer_id, contract, admitted.quote.tariff.terms, accounts=accounts, period=self._period
        )
        allocation = funds.allocate(demands)
        if confirmed_cost is not None and allocation.cost > confirmed_cost:
            message = _("The recipients or prices have changed, and so has the cost. Check it again.")
            raise Refusal("cost_changed", message)
        if not admitted.starts_now:
            return {}
        if obstacle := funds.obstacle(allocation):
            raise obstacle
        self.quotas.take(admitted.basis, demands.total())
        funds.ensure_payer()
        charges = funds.charges(allocation, send_id=0)
        for account_id in funds.spend(charge for of_demand in charges.values() for charge in of_demand):
            if (floor := funds.floor_of(account_id)) is not None:
                self.floors[account_id] = floor
        return charges


def _phones_to_look_up(admitted: Admitted) -> list[str]:
    if not admitted.awaits_opt_outs:
        return []
    return [phone for slice_, _price in admitted.quote.priced for phone in slice_.phones.split(",")]


def _lock_unchanged(send: Send) -> None:
    """Lock a send's row, or raise SendChanged if it has been written since `current_version` read it."""
    locked = _with_versions().filter(id=send.id).select_for_update(no_key=True)
    if locked.values_list("version", flat=True).first() != vars(send)["version"]:
        raise SendChanged


def _as_stored(admitted: Admitted) -> Send:
    """Build the unsaved `Send` for an admitted order, or the new state of the one that it replaces."""
    order = admitted.order
    quoted = admitted.quote
    if order.replaces:
        send = copy.copy(order.replaces)
    else:
        send = Send(customer=order.customer, idempotency_key=order.idempotency_key, request_digest=order.digest)
    send.user_id = admitted.basis.user_id
    send.token_id = admitted.basis.token_id
    send.hold = ""
    if not order.keeps_messages:
        fill_from_quote(send, quoted)
    if admitted.starts_now:
        send.status = SendStatus.SENDING if quoted.priced or admitted.kept else SendStatus.DONE
        send.started_at = timezone.now()
        send.request = None
    else:
        send.status = SendStatus.SCHEDULED
        send.send_at = quoted.send_at
        send.request = quoted.request.stored()
    return send


def fill_from_quote(send: Send, quoted: Quote) -> None:
    """Fill in what a send says and to whom."""
    request = quoted.request
    longest = quoted.texts.longest
    send.type = request.message_type
    send.sender = quoted.sender
    send.source = request.source
    send.subject = request.subject
    send.text = quoted.content.text
    send.personalised = bool(quoted.content.template.names)
    send.wap_url = request.wap_url
    send.files = list(request.files)
    send.flash = request.flash
    send.express = quoted.express
    send.drop_marks = request.drop_marks
    send.encoding = longest.encoding.value
    send.parts = len(longest)
    send.accepted = quoted.accepted
    send.rejected = quoted.audience.rejected
    send.left_out = quoted.audience.left_out
    send.groups = [_("All contacts")] if request.all_contacts else [group.name for group in quoted.audience.groups]
    send.again_of_id = request.again_of
    send.endpoint_id = request.endpoint
    send.interval = request.spread_minutes * 60 / max(1, quoted.accepted)
