"""Counts of messages. Every page and route that shows some gets them here."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import Count, QuerySet, Sum
from django.utils.formats import date_format
from django.utils.translation import get_language
from django.utils.translation import gettext as _

from accounts.models import Customer
from billing.ledger.balances import cost_of_sends
from billing.offers.directions import HOME_COUNTRY, Network
from messaging.sends.models import Message, Send
from messaging.sends.queueing import tally
from messaging.sends.queueing.models import Tally
from messaging.text.outcomes import FAILURES, MessageStatus, Reason
from panel import money

MAX_DAYS_CHARTED = 92


class FigureRow(NamedTuple):
    """The count, parts and cost of the messages that share a day, a destination and an outcome."""

    day: date
    country: str
    network: str
    status: str
    reason: str
    messages: int
    parts: int
    cost: Decimal


@dataclass
class Totals:
    """Some messages' counts by status, with their parts and cost. `messages` and `parts` leave out cancelled ones."""

    counts: Counter[str] = field(default_factory=Counter)
    parts: int = 0
    cost: Decimal = money.ZERO

    @property
    def messages(self) -> int:
        return self.counts.total() - self.cancelled

    @property
    def cancelled(self) -> int:
        return self.counts[MessageStatus.CANCELLED]

    @property
    def delivered(self) -> int:
        return self.counts[MessageStatus.DELIVERED]

    @property
    def failed(self) -> int:
        return sum(self.counts[status] for status in FAILURES)

    @property
    def unconfirmed(self) -> int:
        return self.messages - self.delivered - self.failed

    @property
    def delivery_rate(self) -> float | None:
        """In percent of the messages with a known result. Rounded down, so that 100 means all."""
        return self.delivered * 1000 // known / 10 if (known := self.delivered + self.failed) else None


class Report:
    """Rows of figures, summed in all and by day, network or reason."""

    def __init__(self, lines: Iterable[Sequence[Any]]) -> None:
        self._lines = [line for line in map(FigureRow._make, lines) if line.messages]
        self.totals = self._by(lambda line: None)[None]

    def by_day(self) -> dict[date, Totals]:
        return dict(sorted(self._by(lambda line: line.day).items()))

    def by_network(self) -> list[dict[str, Any]]:
        found = self._by(lambda line: (line.country, line.network))
        rows = [
            {"country": country, "network": network, "name": _place(country, network), "totals": totals}
            for (country, network), totals in found.items()
        ]
        return sorted(rows, key=lambda row: -row["totals"].messages)

    def by_reason(self) -> list[dict[str, Any]]:
        counts = Counter(
            {reason: totals.counts.total() for reason, totals in self._by(lambda line: line.reason).items()}
        )
        return [
            {"code": code, "name": Reason(code).label, "count": count} for code, count in counts.most_common() if code
        ]

    def chart(self, since: date, until: date) -> dict[str, Any]:
        """By day, or over a long period by month."""
        days = [since + timedelta(days=offset) for offset in range((until - since).days + 1)]
        form = "j b" if len(days) <= MAX_DAYS_CHARTED else "b Y"
        step: Callable[[date], date] = (lambda day: day) if form == "j b" else (lambda day: day.replace(day=1))
        steps = list(dict.fromkeys(map(step, days)))
        totals = self._by(lambda line: step(line.day))
        labels = {"delivered": _("Delivered"), "unconfirmed": _("Not confirmed"), "failed": _("Did not arrive")}
        return {
            "labels": [
                date_format(start, form if get_language() == "pl" else form.replace("b", "M")) for start in steps
            ],
            "series": [
                {"group": group, "label": label, "total": getattr(self.totals, group)}
                | {"data": [getattr(totals[start], group) for start in steps]}
                for group, label in labels.items()
            ],
        }

    def _by(self, key: Callable[[FigureRow], Hashable]) -> dict[Any, Totals]:
        found: dict[Hashable, Totals] = defaultdict(Totals)
        for line in self._lines:
            totals = found[key(line)]
            totals.counts[line.status] += line.messages
            if line.status != MessageStatus.CANCELLED:
                totals.parts += line.parts
            totals.cost += line.cost
        return found


def period_report(customer: Customer, since: date, until: date, **filters: str) -> Report:
    """Report on a customer's messages that left in a period. The filters are `type`, `sender` and `network`."""
    given = {name: value for name, value in filters.items() if value}
    return _report(Tally.objects.of(customer).filter(day__range=(since, until), **given))


def send_report(send: Send) -> Report:
    """Report on one send: from its messages if it is small, and otherwise from the tally."""
    if send.accepted <= tally.MAX_IN_UNTALLIED_SEND:
        return Report(tally.rows_of_small_send(send.id))
    return _report(Tally.unscoped.filter(send_id=send.id))


def status_counts(send: Send, report: Report | None = None) -> dict[str, int]:
    """Count a send's messages by status, including those that have yet to leave or to be stored."""
    counts = (report or send_report(send)).totals.counts.copy()
    if send.started_at:
        counts[MessageStatus.QUEUED] = send.accepted - counts.total()
    else:
        counts[MessageStatus.SCHEDULED if send.is_open else MessageStatus.CANCELLED] += send.accepted - counts.total()
    return {status: counts[status] for status in MessageStatus.values if counts[status] > 0}


@dataclass(frozen=True)
class SendRow:
    """A send as a list shows it."""

    send: Send
    delivered: int
    cost: Decimal | None


def send_rows(customer: Customer, sends: Sequence[Send]) -> list[SendRow]:
    """Add the delivered count and the cost to each of some sends, with a few queries for all of them."""
    ids = [send.id for send in sends]
    small = [send.id for send in sends if send.accepted <= tally.MAX_IN_UNTALLIED_SEND]
    counted = Message.unscoped.filter(send__in=small, status=MessageStatus.DELIVERED).values_list("send")
    tallied = Tally.unscoped.filter(send_id__in=ids, send_id__gt=0, status=MessageStatus.DELIVERED).values_list(
        "send_id"
    )
    delivered = dict(counted.annotate(total=Count("*"))) | dict(tallied.annotate(total=Sum("count")))
    costs = cost_of_sends(customer, ids)
    return [SendRow(send, delivered.get(send.id, 0), costs.get(send.id)) for send in sends]


def _report(tallies: QuerySet[Tally]) -> Report:
    lines = tallies.values_list("day", "country", "network", "status", "reason")
    return Report(lines.annotate(Sum("count"), Sum("parts"), Sum("cost")))


def _place(country: str, network: str) -> str:
    if country == HOME_COUNTRY:
        return str(Network(network).label) if network else _("Polish landlines, and email addresses")
    return _("Abroad: %(country)s") % {"country": country}
