"""What the customer is told once a send or a schedule is stored: to whom it goes, when, and for how much."""

import contextlib
from decimal import Decimal

from django.db.models import F, Sum
from django.utils import timezone
from django.utils.text import Truncator
from django.utils.translation import gettext as _

from billing.ledger.balances import cost_of_sends
from billing.ledger.models import Charge
from messaging.composer.facts import audience_facts
from messaging.schedules.models import Schedule
from messaging.schedules.rules import coming_times
from messaging.schedules.runs import Runs
from messaging.sends.admitting.content import SendRequest
from messaging.sends.admitting.quotes import Quote, quote
from messaging.sends.models import Send
from messaging.sends.steering.timing import departure_of
from panel import money
from panel.errors import Refusal

_MAX_FACT_LENGTH = 120


def of_send(opening: str, send: Send, request: SendRequest) -> str:
    """Confirm a send that has just been stored from this request."""
    sentences = [opening, _to_whom(send.customer_id, request, send.accepted), str(departure_of(send) or "")]
    if send.started_at:
        charges = Charge.objects.of(send.customer_id).filter(send_id=send.id)
        units = charges.aggregate(total=Sum(F("units") * (F("count") - F("released")), default=0))["total"]
        cost = cost_of_sends(send.customer_id, [send.id]).get(send.id, money.ZERO)
        sentences.append(_("Net cost: %(cost)s.") % {"cost": _cost(cost, units)})
    else:
        with contextlib.suppress(Refusal):  # It is stored by now, whatever has changed since.
            sentences.append(_estimate(quote(send.customer, request)))
    return " ".join(filter(None, sentences))


def of_schedule(opening: str, schedule: Schedule) -> str:
    """Confirm a schedule that has just been stored, with the figures of its next run."""
    if not schedule.is_active:
        return f"{opening} " + _("It is paused, and sends nothing until somebody resumes it.")
    run = next(Runs(schedule, SendRequest(**schedule.request)).among(coming_times(schedule)), None)
    if run is None:
        return f"{opening} " + _("As things stand, it has nobody to go to.")
    sentences = [opening, f"{schedule}.", str(run.departure)]
    request = schedule.request_on(timezone.localdate(run.due_at))
    with contextlib.suppress(Refusal):
        quoted = quote(schedule.customer, request)
        sentences += [_to_whom(schedule.customer_id, request, quoted.accepted), _estimate(quoted)]
    return " ".join(sentences)


def _to_whom(customer_id: int, request: SendRequest, count: int) -> str:
    facts = [
        f"{label.lower()}: {Truncator(value).chars(_MAX_FACT_LENGTH)}"
        for label, value in audience_facts(customer_id, request)
    ]
    return _("Recipients: %(count)s (%(who)s).") % {"count": count, "who": "; ".join(facts)}


def _estimate(quoted: Quote) -> str:
    message = _("Net cost at today's prices, taken when it starts: %(cost)s.")
    return message % {"cost": _cost(quoted.cost, quoted.allocation.units)}


def _cost(cost: Decimal, units: int) -> str:
    if not units:
        return money.display_sum(cost)
    return _("%(cost)s, and units from packages: %(units)d") % {"cost": money.display_sum(cost), "units": units}
