from datetime import timedelta

import pytest
from django.utils import timezone

from messaging.duties import duties
from messaging.sends.models import TextTemplate
from panel import polling
from panel.polling import Poller, Turns
from tests.plain import eventually


def waiting():
    return TextTemplate.unscoped.order_by("id")


def add(who, *names):
    for name in names:
        TextTemplate.objects.create(customer=who.customer, name=name)


def served(fails=None, busy=None):
    names = []

    def do(row_id):
        row = waiting().get(id=row_id)
        names.append(row.name)
        if row.name == fails:
            raise ValueError
        if row.name != busy:
            row.delete()

    turns = Turns(waiting, do)
    while turns():
        pass
    return names


def test_customers_take_turns_however_much_one_of_them_has(shop, company):
    add(shop, "a1", "a2", "a3", "a4")
    add(company(), "b1", "b2")
    assert [sorted(pair) for pair in zip(*[iter(served())] * 2, strict=True)] == [
        ["a1", "b1"],
        ["a2", "b2"],
        ["a3", "a4"],
    ]


def test_a_row_that_fails_or_is_busy_does_not_block_those_behind_it(shop, monkeypatch):
    monkeypatch.setattr(polling, "SECONDS_AFTER_BUSY", 60)
    add(shop, "bad", "busy", "good")
    assert served(fails="bad", busy="busy") == ["bad", "busy", "good"]


@pytest.mark.django_db(transaction=True)
def test_the_duties_start_a_due_send_and_hold_it_after_a_suspension_with_no_celery(shop):
    poller = Poller(duties())
    poller.start()
    try:
        shop.send(send_at=timezone.now() + timedelta(seconds=0.5))
        eventually(lambda: shop.statuses() == ["queued"])
        shop.set_contract(status="suspended")
        eventually(lambda: shop.listed("/sends", "hold") == [("contract",)])
    finally:
        poller.stop()
