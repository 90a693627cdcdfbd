from datetime import timedelta

import pytest
from django.db.models import F
from django.utils import timezone
from prometheus_client.parser import text_string_to_metric_families

from messaging.carriers.models import Bind, Link, Route
from messaging.dispatch import leases
from messaging.dispatch.tasks import watch_links
from messaging.sends.models import Send
from messaging.sends.queueing.models import Batch
from tests.cast import mails
from tests.plain import phones


@pytest.fixture
def link(staff):
    link = Link.objects.create(name="Plus")
    Route.objects.create(link=link)
    leases.renew(leases.take(link), True, True, "")
    return link


def warnings():
    watch_links()
    watch_links()
    return [mail["Subject"].strip().replace("\xa0", " ") for mail in mails("staff@example.com")]


def test_staff_hear_once_of_each_outage(link):
    assert warnings() == []
    for count in (1, 2):
        Bind.objects.update(last_up_at=timezone.now() - timedelta(minutes=3))
        assert warnings() == ["Łącze „Plus” nie działa"] * count


def test_a_long_queue_is_stuck_only_if_it_does_not_move(link, company):
    shop, barred, long_ago = company(), company(), timezone.now() - timedelta(minutes=11)
    send = shop.send()
    barred.send()
    barred.set_contract(status="restricted")
    Batch.unscoped.update(expires_at=F("expires_at") - timedelta(hours=1))
    assert warnings() == []
    Bind.objects.update(last_worked_at=long_ago)
    Send.unscoped.filter(id=send.id).update(status="paused")
    assert warnings() == []
    Send.unscoped.filter(id=send.id).update(status="sending")
    assert warnings() == ["Wiadomości utknęły w kolejce łącza „Plus”"]


def test_metrics_need_their_token(link, shop, client, configure):
    assert client.get("/metrics", headers={"Authorization": "Bearer "}).status_code == 404
    configure(metrics_token="tajne")
    assert client.get("/metrics", headers={"Authorization": f"Bearer {shop.token}"}).status_code == 404
    shop.deliver(2)
    shop.send(phones(3))
    Batch.unscoped.update(expires_at=F("expires_at") - timedelta(hours=1))
    families = text_string_to_metric_families(client.get("/metrics", headers={"Authorization": "Bearer tajne"}).text)
    found = {(each.name, *each.labels.values()): each.value for family in families for each in family.samples}
    assert [found[f"panel_{name}", "Plus"] for name in ("link_binds_up", "queue_messages", "queue_age_seconds")] == [
        1,
        3,
        pytest.approx(3600, 0.1),
    ]
    assert found["panel_messages_left_total", "eco"] == found["panel_messages_ended_total", "", "delivered"] == 2
