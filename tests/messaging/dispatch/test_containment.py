"""A fault stays with the message that has it."""

import threading
from datetime import timedelta

import pytest
from django.db import connections, transaction
from django.utils import timezone

from accounts.webhooks.models import Delivery, Endpoint
from messaging.carriers.base import Inbound
from messaging.carriers.smpp.client import SmppConnection
from messaging.dispatch import preparing, results
from messaging.dispatch.matching import AcceptedPart
from messaging.dispatch.results import Leftover, Results, record_surely
from messaging.files.models import MediaFile
from messaging.inbox.models import InboundMessage
from messaging.privacy.retention import forget_received_content
from messaging.sends.models import Message
from messaging.sends.queueing import statuses
from tests.cast import Courier, assert_books_add_up, picture, start_what_is_due
from tests.plain import eventually, phones


def outcomes(who):
    return who.listed("/messages", "status", "reason", "cost")


def listen(who):
    return who.api.post("/webhooks", url="https://example.com/hook", topics=["message.status"]).json()["id"]


@pytest.mark.parametrize("is_scheduled", [True, False])
def test_an_mms_whose_file_is_gone_fails_alone_and_unpaid(shop, company, time_machine, is_scheduled):
    shop.allow_mms()
    neighbour, soon = company().allow_mms(), timezone.now() + timedelta(seconds=5)
    shop.send(type="mms", files=[shop.upload(picture(1))["id"]], send_at=soon if is_scheduled else None)
    MediaFile.objects.of(shop.customer).delete()
    time_machine.move_to(soon)
    start_what_is_due()
    neighbour.send(type="mms", files=[neighbour.upload(picture(1))["id"]])
    assert len(Courier().deliver_all()) == 1
    assert (outcomes(shop), shop.money()) == ([("failed", "file_missing", "0.00")], ("100.00", "0.00"))
    assert shop.listed("/sends", "status") == [("done",)]
    assert_books_add_up()


def test_a_received_file_is_kept_while_a_send_needs_it(shop):
    needed, other = (shop.upload(picture(1))["id"] for _ in range(2))
    InboundMessage.objects.create(customer=shop.customer, files=[needed, other])
    shop.allow_mms().send(type="mms", files=[needed], send_at=timezone.now() + timedelta(days=1))
    forget_received_content(InboundMessage.objects.all())
    assert list(MediaFile.unscoped.values_list("id", flat=True)) == [needed]


def test_a_message_that_cannot_be_prepared_fails_alone(shop, monkeypatch):
    shop.send(phones(3), texts=["a", "bad", "c"])
    monkeypatch.setattr(preparing, "with_link", lambda text, message_id: {"a": "a", "c": "c"}[text])
    assert [each.text for each in Courier().deliver_all()] == ["a", "c"]
    assert outcomes(shop)[1] == ("failed", "unsendable", "0.00")
    assert_books_add_up()


@pytest.mark.django_db(transaction=True)
def test_a_message_that_cannot_be_submitted_fails_alone(shop, carrier, worker, monkeypatch):
    smsc, submit = carrier(), SmppConnection.submit

    def failing(connection, message, *rest):
        if message.text == "bad":
            raise ValueError
        submit(connection, message, *rest)

    monkeypatch.setattr(SmppConnection, "submit", failing)
    shop.send(phones(3), texts=["a", "bad", "c"])
    worker()
    eventually(lambda: shop.statuses() == ["delivered", "failed", "delivered"])
    assert (len(smsc.submits), len(smsc.peers)) == (2, 1)


@pytest.mark.django_db(transaction=True)
def test_results_are_stored_while_a_webhook_is_being_deleted(shop, company):
    neighbour, is_deleted, may_commit = company(), threading.Event(), threading.Event()
    doomed, staying = listen(shop), listen(neighbour)

    def delete():
        with transaction.atomic():
            Endpoint.unscoped.get(id=doomed).delete()
            is_deleted.set()
            may_commit.wait(30)
        connections.close_all()

    shop.send(), neighbour.send()
    (deleting := threading.Thread(target=delete)).start()
    try:
        assert is_deleted.wait(30)
        assert len(Courier().deliver_all()) == 2
        assert deleting.is_alive()
    finally:
        may_commit.set()
        deleting.join()
    assert list(Delivery.unscoped.values_list("endpoint", flat=True)) == [staying]


def test_no_fault_in_reporting_or_in_an_inbound_message_loses_a_bind_s_results(shop, company, monkeypatch):
    neighbour, courier, report = company(), Courier(), statuses.report_statuses
    _, staying = listen(shop), listen(neighbour)
    shop.send(), neighbour.send()
    batches, faulty = courier.claim(), Message.objects.of(shop.customer).get().id
    ids = [message.id for batch in batches for message, _ in batch.messages]
    monkeypatch.setattr(statuses, "report_statuses", lambda some: 1 / 0 if faulty in some else report(some))
    monkeypatch.setattr(results, "receive", lambda link, inbound: 1 / 0 if inbound else None)
    done = Results(
        parts=[AcceptedPart(message_id, 1, 1, "", f"m{message_id}") for message_id in ids],
        sent=dict.fromkeys(ids, 1),
        inbound=[Inbound.of_text("+48500000001", "+48100000001", "Halo")],
        batches={batch.id: Leftover.NONE for batch in batches},
    )
    record_surely(courier.link, courier.lease, done)
    assert (shop.statuses(), neighbour.statuses(), courier.claim()) == (["sent"], ["sent"], [])
    assert list(Delivery.unscoped.values_list("endpoint", flat=True)) == [staying]
    assert_books_add_up()
