"""`GET /metrics` for Prometheus. All is read from the database, so any web process gives the same figures."""

from collections.abc import Iterator

from django.conf import settings
from django.db.models import Sum
from django.db.models.functions import Now
from django.http import Http404, HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.crypto import constant_time_compare
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from accounts.webhooks.models import Delivery
from billing.ledger.postings import current_period
from messaging.carriers.models import LEASE
from messaging.dispatch.models import Worker
from messaging.dispatch.watching import link_states
from messaging.sends.queueing.models import Tally
from panel.outbox.models import Mail


def metrics(request: HttpRequest) -> HttpResponse:
    """Answer with the figures in Prometheus's format. Without the right token, the page does not exist."""
    token = settings.CONFIG.metrics_token
    if not (token and constant_time_compare(request.headers.get("Authorization", ""), f"Bearer {token}")):
        raise Http404
    return HttpResponse(generate_latest(_Figures()), CONTENT_TYPE_LATEST)


class _Figures(Collector):
    def collect(self) -> Iterator[Metric]:
        now = timezone.now()
        states = link_states()
        for name, about, values in (
            ("link_binds_up", "Binds that are connected", [state.binds_up for state in states]),
            ("queue_messages", "Messages that are due", [state.messages for state in states]),
            (
                "queue_age_seconds",
                "How long the oldest has been due",
                [(now - (state.waiting_since or now)).total_seconds() for state in states],
            ),
        ):
            family = GaugeMetricFamily(f"panel_{name}", about, labels=["link"])
            for state, value in zip(states, values, strict=True):
                family.add_metric([state.link.name], value)
            yield family
        yield from _counters()
        for name, about, rows in (
            ("dispatch_workers", "Workers that are alive", Worker.objects.filter(seen_at__gt=Now() - LEASE)),
            ("emails_waiting", "The outbox", Mail.objects.filter(status=Mail.Status.WAITING)),
            (
                "webhooks_waiting",
                "Requests and receipts not yet taken",
                Delivery.unscoped.filter(status=Delivery.Status.WAITING),
            ),
        ):
            yield GaugeMetricFamily(f"panel_{name}", about, rows.count())


def _counters() -> Iterator[Metric]:
    """They start again each month, which Prometheus takes as a restart."""
    month = Tally.unscoped.filter(day__gte=current_period())
    left = CounterMetricFamily("panel_messages_left", "Messages that have left the queue", labels=["type"])
    for kind, count in month.values_list("type").annotate(total=Sum("count")):
        left.add_metric([kind], count)
    ended = CounterMetricFamily("panel_messages_ended", "Messages with a final status", labels=["status", "reason"])
    for status, reason, count in (
        month.exclude(status="sent").values_list("status", "reason").annotate(total=Sum("count"))
    ):
        ended.add_metric([status, reason], count)
    yield from (left, ended)
