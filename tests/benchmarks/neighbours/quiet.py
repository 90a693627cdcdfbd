"""The quiet customer: what they send, and when it reached the carriers and their webhook."""

import itertools
import json
import math
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import UTC, datetime

import requests

from tests.benchmarks.measuring import TEXT, percentile
from tests.benchmarks.neighbours.figures import Figure
from tests.peers.web import WebPeer

MAX_SINGLE_SECONDS, MAX_SCHEDULED_SECONDS, MAX_WEBHOOK_SECONDS = 1, 5, 5
SINGLES_A_SECOND, SCHEDULED_AHEAD_SECONDS, TIMEOUT_SECONDS = 10, 3, 10
SINGLE, SCHEDULED, CAMPAIGN = "single", "scheduled", "campaign"


@dataclass
class Message:
    """Each goes to a number of its own, by which its arrival is recognised."""

    phone: str
    kind: str
    due: float
    status: int | None  # Of the request. None if no answer came.

    @property
    def is_accepted(self):
        return self.status == 202


class QuietCustomer:
    def __init__(self, customer, smsc, mmsc):
        self.customer, self._smsc, self._mmsc = customer, smsc, mmsc
        self.messages = []
        self._numbers = itertools.count(501_000_000)
        self._reported = {}
        self.webhook = WebPeer(self._take_reports)
        customer.api("POST", "/webhooks", url=self.webhook.url, topics=["message.status"])

    def _take_reports(self, request):
        for event in json.loads(request.body)["data"]:
            if event["data"]["status"] == "delivered":
                self._reported.setdefault(event["data"]["to"], time.time())
        return 200, "OK"

    def send(self, kind=SINGLE, count=1, **content):
        """Make one request, and return its status."""
        to, due = [f"+48{next(self._numbers)}" for _ in range(count)], time.time()
        body = {"to": to, "text": TEXT} | (content or {"sender": self.customer.sender})
        if kind == SCHEDULED:
            due += SCHEDULED_AHEAD_SECONDS
            body["send_at"] = datetime.fromtimestamp(due, UTC).isoformat()
        try:
            status = self.customer.request("POST", "/api/v1/sends", TIMEOUT_SECONDS, json=body).status_code
        except requests.RequestException:
            status = None
        self.messages.extend([Message(phone, kind, due, status) for phone in to])
        return status

    def keep_sending(self, goes_on):
        """Send single messages and schedule one a second, at a steady pace however slow the answers are."""
        start = time.monotonic()
        with ThreadPoolExecutor(2 * SINGLES_A_SECOND * TIMEOUT_SECONDS) as threads:
            for tick in itertools.takewhile(lambda tick: goes_on(), itertools.count()):
                threads.submit(self.send)
                if tick % SINGLES_A_SECOND == 0:
                    threads.submit(self.send, SCHEDULED)
                time.sleep(max(0, start + (tick + 1) / SINGLES_A_SECOND - time.monotonic()))

    def arrivals(self):
        """The times at which a carrier got a message, by its number."""
        times = defaultdict(list)
        for submit in self._smsc.submits():
            times["+" + submit["destination"]].append(submit["time"])
        for mms in self._mmsc.accepted:
            times[mms.to].append(mms.time)
        return times

    def wait_for(self, messages, seconds):
        """Until the accepted ones have arrived and each SMS is reported, or for that long."""
        deadline = time.monotonic() + seconds
        awaited = {message.phone for message in messages if message.is_accepted}
        while time.monotonic() < deadline:
            if not awaited - set(self._reported) - {mms.to for mms in self._mmsc.accepted}:
                return
            time.sleep(0.2)

    def delays(self, messages):
        """How late the messages and their webhooks were. A request that failed counts as never arriving."""
        first = {phone: times[0] for phone, times in self.arrivals().items()}
        by_mms = {mms.to for mms in self._mmsc.accepted}  # The MMSC sends no reports.
        late = defaultdict(list)
        for message in messages:
            late[message.kind].append(first.get(message.phone, math.inf) - message.due)
        webhooks = [
            self._reported.get(message.phone, math.inf) - first[message.phone]
            for message in messages
            if message.phone in first and message.phone not in by_mms
        ]
        return [
            Figure("Single, 99%, s", percentile(late[SINGLE], 99), MAX_SINGLE_SECONDS),
            Figure("Scheduled, s", max(late[SCHEDULED]), MAX_SCHEDULED_SECONDS),
            Figure("Webhook, s", max(webhooks, default=math.inf), MAX_WEBHOOK_SECONDS),
            Figure("Not accepted", sum(not message.is_accepted for message in messages), 0),
        ]

    def mishaps(self, messages):
        """How many of the messages were accepted and have not arrived, or have arrived more than once."""
        arrivals = self.arrivals()
        return [
            Figure("Lost", sum(message.is_accepted and not arrivals[message.phone] for message in messages), 0),
            Figure("Twice", sum(len(arrivals[message.phone]) > 1 for message in messages), 0),
            Figure("Messages", len(messages), None),
        ]
