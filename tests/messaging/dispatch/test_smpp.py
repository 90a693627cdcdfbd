"""The real dispatcher against an SMSC that misbehaves on cue."""

import time

import pytest
from django.db import connection, transaction

from messaging.carriers.models import Bind, Link
from messaging.inbox.models import InboundMessage
from messaging.senders.models import PoolNumber
from panel import sql
from tests.cast import assert_books_add_up
from tests.peers.scripted import DELIVER, ENQUIRE, NACK, UNBIND, Submit, deliver_body, tlv
from tests.plain import eventually, phones

pytestmark = pytest.mark.django_db(transaction=True)


def all_become(shop, status):
    eventually(lambda: set(shop.statuses()) == {status})
    assert_books_add_up()


def test_what_goes_on_the_wire(shop, carrier, worker):
    smsc = carrier()
    PoolNumber.objects.create(number="+48100000001")
    shop.send(text="a@b €", flash=True)
    shop.send(text="ą" * 66 + "😀" + "ę" * 5, sender="Sklep", express=True)
    worker()
    all_become(shop, "delivered")
    first, second, eco = smsc.submits
    assert (eco.source_type, eco.source, eco.destination) == ((1, 1), "48100000001", "48500600700")
    assert (eco.coding, eco.esm_class, eco.data, eco.tlvs) == (0x10, 0, b"a\0b \x1b\x65", b"")
    assert (first.source_type, first.source, first.coding, first.esm_class, first.priority) == (
        (5, 0),
        "Sklep",
        8,
        0x40,
        1,
    )
    assert (first.data[:3], first.data[3:6], second.data[3:6]) == (
        b"\5\0\3",
        bytes([first.data[3], 2, 1]),
        bytes([first.data[3], 2, 2]),
    )
    assert second.data[6:].decode("utf-16-be") == "😀" + "ę" * 5


def test_the_window_is_filled_and_never_exceeded(shop, carrier, worker):
    smsc = carrier(window=5)
    smsc.on_submit = lambda submit: None
    shop.send(phones(12))
    worker()
    for answered, expected in ((0, 5), (2, 7)):
        for submit in smsc.submits[:answered]:
            submit.deliver()
        eventually(lambda: len(smsc.submits) >= expected)  # noqa: B023
        time.sleep(0.3)
        assert len(smsc.submits) == expected
    smsc.on_submit = Submit.deliver
    for submit in smsc.submits[:1:-1]:
        submit.deliver()
    all_become(shop, "delivered")


def test_two_workers_keep_to_a_link_s_binds_and_rate(shop, carrier, worker):
    smsc = carrier(binds=2, rate=40)
    worker(), worker(), worker()
    eventually(lambda: len(smsc.bound) == 2)
    started = time.monotonic()
    shop.send(phones(60))
    all_become(shop, "delivered")
    assert (len(smsc.peers), len(smsc.submits), len({id(each.peer) for each in smsc.submits})) == (2, 60, 2)
    assert smsc.submits[-1].time - started >= 57 / 40


@pytest.mark.parametrize("status", [0x58, 0x14])
def test_throttling_is_not_final(shop, carrier, worker, status):
    smsc = carrier()
    smsc.on_submit = lambda submit: submit.answer(status=status) if len(smsc.submits) <= 3 else submit.deliver()
    send = shop.send()
    worker()
    all_become(shop, "delivered")
    assert smsc.submits[3].time - smsc.submits[0].time >= 0.05 + 0.1 + 0.2
    assert (len(smsc.submits), send.messages.get().doubts, shop.money()) == (4, 0, ("99.84", "0.00"))


def test_an_unknown_status_refuses_only_its_own_message(shop, carrier, worker):
    smsc = carrier()
    smsc.on_submit = lambda submit: (
        submit.answer(status=0x4FF) if submit.destination.endswith("1") else submit.deliver()
    )
    send = shop.send(phones(3))
    worker()
    eventually(lambda: shop.statuses() == ["delivered", "failed", "delivered"])
    assert (send.messages.get(status="failed").carrier_code, shop.money(), len(smsc.peers)) == (
        "0x4FF",
        ("99.68", "0.00"),
        1,
    )


@pytest.mark.parametrize("fault", [lambda submit: submit.peer.close(), lambda submit: None], ids=["drop", "silence"])
def test_only_the_unanswered_part_is_sent_again_and_the_message_is_charged_once(shop, carrier, worker, fault):
    smsc = carrier(patience=1, window=1)
    smsc.on_submit = lambda submit: fault(submit) if len(smsc.submits) == 2 else submit.deliver()
    send = shop.send(text="a" * 400)
    worker()
    all_become(shop, "delivered")
    assert [each.data[5] for each in smsc.submits] == [1, 2, 2, 3]
    assert len({each.data[3] for each in smsc.submits}) == 1
    assert (send.messages.get().doubts, shop.money()) == (1, ("99.52", "0.00"))


def test_by_policy_a_message_in_doubt_is_not_sent_again(shop, carrier, worker):
    smsc = carrier(in_doubt="unknown", window=1)
    smsc.on_submit = lambda submit: submit.peer.close() if len(smsc.submits) == 1 else submit.deliver()
    shop.send(phones(3))
    worker()
    eventually(lambda: shop.statuses() == ["unknown", "delivered", "delivered"])
    assert (len(smsc.submits), shop.money()) == (3, ("99.68", "0.00"))


def test_a_receipt_on_another_bind_may_overtake_the_response(shop, carrier, worker):
    smsc = carrier(separate_binds=True)
    smsc.on_submit = lambda submit: submit.report("abc", peer=smsc.bound[1])
    shop.send()
    worker()
    eventually(lambda: (DELIVER | NACK, 0) in smsc.others)
    smsc.submits[0].answer("ABC")
    all_become(shop, "delivered")
    assert [peer.bind for peer in smsc.bound] == [0x02, 0x01]


def test_an_inbound_message_is_acknowledged_only_after_it_is_stored(carrier, worker):
    smsc = carrier()
    worker()
    (peer,) = eventually(lambda: smsc.bound)
    with transaction.atomic():
        sql.lock("link", smsc.link.id)
        peer.write(DELIVER, deliver_body(b"Hej", "48500600700", esm_class=0))
        time.sleep(0.5)
        assert smsc.others == []
    eventually(lambda: smsc.others == [(DELIVER | NACK, 0)])
    assert InboundMessage.objects.values_list("source", "text").get() == ("+48500600700", "Hej")


def test_long_inbound_messages_are_joined_by_udh_or_sar(carrier, worker):
    smsc = carrier()
    worker()
    (peer,) = eventually(lambda: smsc.bound)
    for number, text in ((2, b"world"), (1, b"hello ")):
        sar = tlv(0x020C, b"\1\2") + tlv(0x020E, b"\2") + tlv(0x020F, bytes([number]))
        peer.write(DELIVER, deliver_body(bytes((5, 0, 3, 7, 2, number)) + text, "48500000001", 0x40))
        peer.write(DELIVER, deliver_body(bytes((6, 8, 4, 1, 7, 2, number)) + text, "48500000002", 0x40))
        peer.write(DELIVER, deliver_body(text, "48500000003", 0, tlvs=sar))
    eventually(lambda: len(smsc.others) == 6)
    assert list(InboundMessage.objects.values_list("text", flat=True)) == ["hello world"] * 3


def test_nonsense_is_refused_by_itself_and_the_session_goes_on(shop, carrier, worker):
    smsc = carrier()
    worker()
    (peer,) = eventually(lambda: smsc.bound)
    peer.write(0x7777, b"what")
    peer.write(DELIVER, b"\0\1")
    peer.write(DELIVER | NACK, sequence=999)
    peer.write(ENQUIRE)
    assert eventually(lambda: len(smsc.others) == 3 and smsc.others) == [
        (NACK, 0x03),
        (DELIVER | NACK, 0x65),
        (ENQUIRE | NACK, 0),
    ]
    shop.send()
    all_become(shop, "delivered")
    assert len(smsc.peers) == 1


def test_an_idle_bind_is_kept_alive_and_a_clean_stop_unbinds_with_nothing_in_doubt(shop, carrier, worker):
    smsc, thread = carrier(patience=1, rate=20), worker()
    eventually(lambda: (ENQUIRE, 0) in smsc.others)
    send = shop.send(phones(30))
    eventually(lambda: smsc.submits)
    thread.stop()
    assert (UNBIND, 0) in smsc.others
    assert "queued" in shop.statuses()
    worker()
    eventually(lambda: "queued" not in shop.statuses())
    assert (len(smsc.submits), send.messages.filter(doubts__gt=0).count()) == (30, 0)


def test_a_refused_bind_is_shown_to_staff_and_traffic_fails_over_and_back(shop, staff, carrier, worker):
    main, backup = carrier(order=1), carrier(order=2)
    main.bind_status = 0x0E
    shop.send()
    worker()
    all_become(shop, "delivered")
    eventually(lambda: "0x0E invalid password" in staff.get("/admin/carriers/link/").text)
    main.bind_status = 0
    eventually(lambda: Bind.objects.filter(link=main.link, is_up=True).exists())
    time.sleep(0.3)
    shop.send()
    all_become(shop, "delivered")
    assert (len(main.submits), len(backup.submits)) == (1, 1)


def test_the_dispatcher_outlives_its_database_connections(shop, carrier, worker):
    smsc = carrier(rate=50)
    shop.send(phones(60))
    worker()
    eventually(lambda: smsc.submits)
    others = "datname = current_database() AND pid <> pg_backend_pid()"
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE {others}")
    all_become(shop, "delivered")
    assert len(smsc.submits) == 60


def test_tls_checks_the_carrier_s_certificate(shop, carrier, worker, certificate):
    smsc = carrier(server_tls=certificate[0], tls=True)
    shop.send()
    worker()
    eventually(lambda: Bind.objects.filter(error__contains="CERTIFICATE_VERIFY_FAILED").exists())
    Link.objects.filter(id=smsc.link.id).update(trusted_certificate=certificate[1])
    all_become(shop, "delivered")
