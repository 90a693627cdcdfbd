"""What one customer does with webhooks reaches nobody else."""

import contextlib
import importlib
import socket
import threading
from collections import Counter, deque
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from django.db import connections, transaction
from django.db.models import Q
from django.utils import timezone

from accounts.webhooks import sharing
from accounts.webhooks.events import add_endpoint, emit, endpoint_for_reports
from accounts.webhooks.models import Delivery, Endpoint, Topic
from messaging.gateways.tasks import forget_report_endpoints
from panel import outbound, sql
from tests.cast import PHONE, in_parallel
from tests.plain import eventually

pytestmark = pytest.mark.django_db(transaction=True)
REPORT = {"id": 1, "status": "delivered", "reference": "", "to": PHONE}


def announce(who):
    emit(who.customer.id, Topic.OPT_OUT, [{"phone": PHONE}])


def listen(who, peer):
    return add_endpoint(who.customer, peer.url, [Topic.OPT_OUT])


@contextlib.contextmanager
def meanwhile(action):
    """Runs it on another connection."""

    def run():
        try:
            return action()
        finally:
            connections.close_all()

    with ThreadPoolExecutor(1) as thread:
        yield (future := thread.submit(run))
    future.result()


def somebody_waits_for_a_lock():
    return sql.value("SELECT count(*) FROM pg_locks WHERE NOT granted")


@pytest.mark.parametrize("way", ["api", "page", "queryset"])
def test_a_deletion_takes_along_an_event_that_is_being_stored(shop, web, way):
    endpoint, browser = listen(shop, web()), shop.browser
    delete = {
        "api": lambda: shop.api.delete(f"/webhooks/{endpoint.id}"),
        "page": lambda: browser.post(f"/webhooks/{endpoint.id}/remove/"),
        "queryset": Endpoint.unscoped.all().delete,
    }[way]
    with contextlib.ExitStack() as stack, transaction.atomic():
        announce(shop)
        stack.enter_context(meanwhile(delete))
        eventually(somebody_waits_for_a_lock)
    assert (Endpoint.unscoped.count(), Delivery.unscoped.count()) == (0, 0)


def test_an_event_passes_over_an_endpoint_that_is_being_deleted(shop, web):
    going, staying = listen(shop, web()), listen(shop, web())
    with contextlib.ExitStack() as stack, transaction.atomic():
        going.delete()
        stack.enter_context(meanwhile(lambda: announce(shop))).result(20)
    assert [each.endpoint for each in Delivery.unscoped.all()] == [staying]


def test_calls_go_on_while_an_endpoint_is_deleted_in_the_middle_of_its_own(company, web, worker, caplog):
    release, leaving, other = threading.Event(), company(), company()
    slow, quick = web(lambda request: (release.wait(30), (500, ""))[1]), web()
    going, staying = listen(leaving, slow), listen(other, quick)
    announce(leaving)
    worker()
    eventually(lambda: slow.requests)
    with transaction.atomic():
        going.delete()
        release.set()
        with meanwhile(lambda: announce(other)):
            eventually(Delivery.unscoped.filter(status="delivered").exists)
    assert [each.endpoint for each in Delivery.unscoped.all()] == [staying]
    assert [each for each in caplog.records if each.name.startswith("accounts.")] == []


def test_a_delivery_that_cannot_be_written_does_not_hold_up_the_next(shop, web, worker):
    only = Q(id=endpoint_for_reports(shop.customer, web().url, "smsapi"))
    emit(shop.customer.id, Topic.STATUS, [{}] * 5 + [REPORT], only)
    worker()
    eventually(Delivery.unscoped.filter(status="delivered").exists)
    assert Delivery.unscoped.earliest("id").result.endswith("(KeyError).")


def test_silent_addresses_by_the_thousand_delay_no_other_webhook(company, web, worker, monkeypatch):
    monkeypatch.setattr(outbound, "SECONDS", 300)  # So no call ends, and frees its place, during the test.
    careless, other, peer = company(), company(), web()
    with socket.create_server(("127.0.0.1", 0), backlog=1000) as silent:
        for number in range(1000):
            endpoint_for_reports(careless.customer, f"http://127.0.0.1:{silent.getsockname()[1]}/{number}", "smsapi")
        emit(careless.customer.id, Topic.STATUS, [REPORT], Q(style="smsapi"))
        worker()
        called = Delivery.objects.of(careless.customer).filter(attempts=1)
        eventually(lambda: called.count() == sharing.MAX_CALLS_OF_A_CUSTOMER)
        listen(other, peer)
        announce(other)
        eventually(lambda: peer.requests)
        assert called.count() == sharing.MAX_CALLS_OF_A_CUSTOMER


def test_every_one_of_a_customer_s_many_addresses_is_tried(shop, web, worker):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        for number in range(250):
            endpoint_for_reports(shop.customer, f"http://127.0.0.1:{closed.getsockname()[1]}/{number}", "smsapi")
        emit(shop.customer.id, Topic.STATUS, [REPORT], Q(style="smsapi"))
        worker()
        eventually(lambda: Delivery.unscoped.exclude(result="").count() == 250, 60)


def test_calls_are_divided_evenly_and_a_newcomer_needs_no_free_one():
    waiting = {customer: deque(range(customer * 1000, customer * 1000 + 100)) for customer in range(10)}
    running = Counter(sharing.take_turns(waiting, Counter()).values())
    assert running == dict.fromkeys(range(10), sharing.MAX_SHARED_CALLS // 10)
    waiting[10] = deque(range(10_000, 10_100))
    assert list(sharing.take_turns(waiting, running).values()) == [10] * sharing.ASSURED_CALLS


def test_requests_that_name_one_address_at_once_share_its_endpoint(shop, web):
    url = f"{web().url}/" + "".join(chr(0x4E00 + each * 17) for each in range(970))  # Too long for an index.
    assert len(set(in_parallel(16, lambda _: endpoint_for_reports(shop.customer, url, "smsapi")))) == 1
    assert Endpoint.unscoped.count() == 1


def test_an_address_that_was_stored_without_a_key_is_found_again(shop, web):
    url = f"{web().url}/żółć"
    first, _twin = (add_endpoint(shop.customer, url, [], "smsapi") for _ in range(2))
    sql.rows(importlib.import_module("accounts.webhooks.migrations.0002_report_endpoints").KEY_KNOWN_ADDRESSES)
    assert endpoint_for_reports(shop.customer, url, "smsapi") == first.id


def test_only_addresses_that_nothing_needs_are_forgotten(shop, web, time_machine):
    peer, later = web(), timezone.now() + timedelta(days=31)
    names = ("unused", "scheduled", "queued", "logged", "named-again")
    ids = {name: endpoint_for_reports(shop.customer, f"{peer.url}/{name}", "smsapi") for name in names}
    rule = add_endpoint(shop.customer, peer.url, [])
    shop.send(endpoint=ids["scheduled"], send_at=later + timedelta(days=1))
    shop.send(endpoint=ids["queued"])
    emit(shop.customer.id, Topic.STATUS, [REPORT], Q(id=ids["logged"]))
    time_machine.move_to(later)
    endpoint_for_reports(shop.customer, f"{peer.url}/named-again", "smsapi")
    forget_report_endpoints()
    assert set(Endpoint.unscoped.values_list("id", flat=True)) == {rule.id, *ids.values()} - {ids["unused"]}
