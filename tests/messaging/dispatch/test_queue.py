from collections import Counter
from datetime import timedelta

import pytest

from messaging.carriers.models import Link, Route
from messaging.dispatch.sweep import reclaim_abandoned, sweep
from messaging.sends.queueing.models import Batch
from tests.cast import Courier, assert_books_add_up
from tests.plain import phones


def customers_in(batches):
    return Counter(message.send.customer_id for batch in batches for message, _ in batch.messages)


def test_express_and_single_messages_pass_a_campaign(shop):
    shop.send(phones(50), "Campaign")
    single, express = shop.send(), shop.send(express=True)
    claimed = [batch.messages[0][0].id for batch in Courier().claim(2)]
    assert claimed == [express.messages.get().id, single.messages.get().id]


def test_customers_share_a_link_whoever_came_first(company):
    large, small, courier = company(balance="1000"), company(), Courier()
    large.send(phones(2000))
    small.send(phones(100))
    assert customers_in(courier.claim(100)) == {large.customer.id: 50, small.customer.id: 50}
    one_by_one = [batch for _ in range(10) for batch in courier.claim(1)]
    assert customers_in(one_by_one) == {large.customer.id: 5, small.customer.id: 5}


def test_two_binds_never_get_the_same_message(shop):
    shop.send(phones(30))
    claims = [Courier().claim(7) for _ in range(6)]
    assert [message.phone for claim in claims for batch in claim for message, _ in batch.messages] == phones(30)


def test_a_dead_worker_s_messages_are_flagged_resent_and_charged_once(shop):
    send, dead = shop.send(phones(10)), Courier()
    dead.accept(dead.claim(3))
    lost = dead.claim(4)
    reclaim_abandoned()
    assert len(Courier().deliver_all()) == 7
    dead.accept(lost)  # It was only cut off, and reports late.
    assert list(send.messages.order_by("id").values_list("doubts", flat=True)) == [0] * 3 + [1] * 4 + [0] * 3
    assert shop.money() == ("98.40", "0.00")
    assert_books_add_up()


@pytest.mark.parametrize(("policy", "crashes"), [("unknown", 1), ("resend", 5)])
def test_a_message_in_doubt_is_given_up_unpaid(shop, policy, crashes):
    Link.objects.update(in_doubt=policy)
    send = shop.send()
    for _ in range(crashes):
        assert Courier().claim()
        reclaim_abandoned()
    send.refresh_from_db()
    assert (send.status, shop.statuses(), shop.money()) == ("done", ["unknown"], ("100.00", "0.00"))
    assert_books_add_up()


def test_a_claim_whose_answer_was_lost_is_returned_without_doubt(shop):
    send, courier = shop.send(phones(10)), Courier()
    (known,) = courier.claim(4)
    courier.claim(4)
    courier.claimer.return_strays([known.id])
    assert len(Courier().deliver_all()) == 6
    assert not send.messages.filter(doubts__gt=0).exists()


def test_a_message_that_no_route_takes_is_released(shop):
    Route.objects.create(link=Courier().link, networks=["play"])
    send = shop.send(["500600700", "790100200"])
    sweep()
    assert list(send.messages.order_by("id").values_list("status", "reason")) == [
        ("failed", "no_route"),
        ("queued", ""),
    ]
    assert shop.money() == ("99.84", "0.16")
    assert_books_add_up()


def test_a_message_waits_three_days_for_a_link_and_is_then_released(shop, time_machine):
    send = shop.send()
    for hours, status in ((71, "queued"), (73, "failed")):
        time_machine.move_to(send.created_at + timedelta(hours=hours))
        sweep()
        assert shop.statuses() == [status]
    assert (shop.money(), Batch.unscoped.count()) == (("100.00", "0.00"), 0)
