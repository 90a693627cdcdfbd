import html
import json
import re
import threading
from collections import Counter
from datetime import timedelta

import pytest
from django.utils import timezone
from standardwebhooks import Webhook

from accounts.webhooks.models import Delivery, Endpoint, Topic
from billing.packages.usage import report_thresholds
from messaging.senders.models import PoolNumber
from tests.cast import PHONE, Courier
from tests.plain import eventually, phones

pytestmark = pytest.mark.django_db(transaction=True)


def listen(who, peer):
    return who.api.post("/webhooks", url=peer.url, topics=Topic.values).json()["secret"]


def events_at(peer, secret):
    return [event for each in list(peer.requests) for event in Webhook(secret).verify(each.body, each.headers)["data"]]


def test_every_topic_is_signed_batched_and_the_customer_s_own(company, web, worker):
    shop, other, peer = company(), company(), web()
    secret = listen(shop, peer)
    PoolNumber.objects.create(number="+48100000001")
    shop.buy("sms-500")
    other.deliver(3, 600_000_000)
    shop.deliver(500, sender="Sklep")
    shop.deliver(100)
    report_thresholds()
    Courier().hear(phones(1)[0], "+48100000001", "STOP")
    worker()
    expected = {"message.status": 600, "usage.threshold": 3, "message.received": 1, "opt_out.created": 1}
    eventually(lambda: Counter(event["type"] for event in events_at(peer, secret)) == expected)
    assert len(peer.requests) <= 3
    log = shop.browser.get(f"/webhooks/{Endpoint.objects.of(shop.customer).get().id}/").text
    shown = [html.unescape(body).encode() for body in re.findall("<pre.*?>(.*?)</pre>", log)]
    assert sorted(shown) == sorted(request.body for request in peer.requests)


def test_retries_back_off_for_a_day_and_a_replay_keeps_the_id(shop, web, worker):
    peer = web(lambda request: (500, ""))
    listen(shop, peer)
    shop.deliver(1)
    worker()
    waits = []
    for attempt, age in ((1, 0), (2, 23), (3, 25)):
        Delivery.unscoped.update(due_at=timezone.now(), created_at=timezone.now() - timedelta(hours=age), result="")
        delivery = eventually(Delivery.unscoped.filter(attempts=attempt, result="HTTP 500").first)
        waits.append((delivery.status, round((delivery.due_at - timezone.now()).total_seconds() / 5) * 5))
    assert waits == [("queued", 5), ("queued", 15), ("failed", 45)]
    peer.answer = lambda request: (204, "")
    assert "HTTP 500" in shop.browser.get(f"/webhooks/{delivery.endpoint_id}/").text
    shop.browser.post(f"/webhooks/deliveries/{delivery.id}/replay/")
    eventually(lambda: shop.listed("/webhook-deliveries", "status") == [("delivered",)])
    assert len({(each.headers["webhook-id"], len(json.loads(each.body)["data"])) for each in peer.requests}) == 1


def test_the_log_says_in_its_reader_s_language_why_a_call_failed(shop, web, worker):
    peer = web(lambda request: (500, ""))
    listen(shop, peer)
    Endpoint.unscoped.update(url=peer.url.replace("http:", "https:"))
    shop.api.post("/opt-outs", phone=PHONE)
    worker()
    delivery = eventually(Delivery.unscoped.exclude(result="").first)
    assert delivery.result.startswith("Nie udało się połączyć ([SSL")
    page = shop.browser.get(f"/webhooks/{delivery.endpoint_id}/").text
    assert "Next attempt" in page
    assert "We could not make a secure connection." in page
    shop.browser.cookies["django_language"] = "pl"
    page = shop.browser.get(f"/webhooks/{delivery.endpoint_id}/").text
    assert "Nie udało się nawiązać bezpiecznego połączenia." in page
    assert "SSL" not in page


def test_a_slow_receiver_delays_nobody_else(company, web, worker):
    release = threading.Event()
    slow, quick = web(lambda request: (release.wait(30), (200, ""))[1]), web()
    worker()
    for peer in (slow, quick):
        listen(who := company(), peer)
        who.api.post("/opt-outs", phone=PHONE)
        eventually(lambda: peer.requests)  # noqa: B023
    assert Delivery.unscoped.earliest("id").result == ""  # Its call has not ended.
    release.set()
