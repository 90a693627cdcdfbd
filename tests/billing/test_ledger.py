import random
from datetime import UTC, datetime
from decimal import Decimal

import pytest
from django.db import IntegrityError, transaction

from billing.contracts import items
from billing.ledger import postings
from billing.ledger.models import Account, Charge, Entry
from messaging.dispatch.results import Leftover
from messaging.dispatch.sweep import reclaim_abandoned
from messaging.sends.models import Message
from messaging.sends.queueing.models import Batch
from messaging.sends.steering import control
from messaging.text.outcomes import Outcome
from panel.errors import Refusal
from tests.cast import PHONE, Courier, assert_books_add_up
from tests.plain import phones


def test_entries_are_per_batch_not_per_message(shop):
    shop.send(phones(400))
    Courier().deliver_all()
    entries = Entry.objects.of(shop.customer).order_by("id").values_list("kind", "available", "reserved")
    assert list(entries) == [("opening", 100, 0), ("reserve", -64, 64), ("settle", 0, -64)]


@pytest.mark.parametrize("change", [lambda rows: rows.update(available=0), lambda rows: rows.delete()])
def test_the_database_refuses_to_rewrite_the_ledger(shop, change):
    with pytest.raises(IntegrityError, match="append-only"), transaction.atomic():
        change(Entry.unscoped.all())


def test_the_database_refuses_to_charge_a_message_twice(shop):
    message = shop.send().messages.get()
    Courier().deliver_all()
    with pytest.raises(IntegrityError), transaction.atomic():
        postings.settle_or_release(settled=[(message.id, message.charge_id)])


@pytest.mark.parametrize(
    "damage",
    [
        lambda: Account.unscoped.update(available=500),
        lambda: Account.unscoped.update(reserved=0),
        lambda: Charge.unscoped.update(cost="0.01"),
        lambda: Charge.unscoped.update(settled=0),
        lambda: Message.unscoped.filter(status="sent").update(status="failed"),
        lambda: Message.unscoped.filter(status="sent").update(sent_at=None),
        lambda: Message.unscoped.filter(status="sent").update(parts=2),
        lambda: Message.unscoped.filter(status="sent").delete(),
        lambda: Batch.unscoped.all().delete(),
    ],
)
def test_check_ledger_finds_damage(shop, damage):
    shop.send(phones(10))
    courier = Courier()
    courier.accept(courier.claim(1))
    assert_books_add_up()
    damage()
    with pytest.raises(AssertionError, match=r"Account|Charge|Send"):
        assert_books_add_up()


def test_a_monthly_limit_counts_reservations_and_starts_again_each_month(company, time_machine):
    time_machine.move_to(datetime(2027, 3, 31, 21, 30, tzinfo=UTC))
    who = company("abonament-2000")
    who.set_contract(monthly_limit="0.14")
    first, _ = who.send(), who.send()
    assert who.api.post("/sends", to=[PHONE], text="Hi").json()["code"] == "monthly_limit_exceeded"
    control.cancel(first)
    who.send()
    time_machine.move_to(datetime(2027, 3, 31, 22, 30, tzinfo=UTC))  # April, in Warsaw.
    who.send(phones(2))
    Courier().deliver_all()
    usage = Account.objects.of(who.customer).order_by("period").values_list("period__month", "available")
    assert list(usage) == [(3, Decimal("-0.14")), (4, Decimal("-0.14"))]


def test_an_adjustment_posted_twice_is_booked_once_and_shown_to_the_customer(shop, staff):
    for _ in range(2):
        staff.post(
            "/admin/ledger/account/adjust/",
            {"customer": shop.customer.id, "amount": "-7.50", "note": "Zwrot", "key": "a" * 32},
        )
    assert shop.money() == ("92.50", "0.00")
    assert "Zwrot" in shop.browser.get("/balance/").text


@pytest.mark.parametrize("seed", range(3))
def test_random_traffic_never_loses_or_invents_a_grosz(company, seed):
    chance, who, courier = random.Random(seed), company(balance="60"), Courier()
    sends, held = [], []

    def send():
        try:
            sends.append(who.send(phones(chance.randint(1, 12)), "a" * chance.randint(1, 400)))
        except Refusal as refusal:
            assert refusal.code == "insufficient_funds"

    def refuse(batch):
        ids = [message.id for message, _ in batch.messages]
        courier.record(refused={Outcome("failed"): ids}, batches={batch.id: Leftover.NONE})

    steps = [
        send,
        lambda: held.extend(courier.claim(chance.randint(1, 9))),
        lambda: held and courier.accept([chance.choice(held)], chance.choice([None, "delivered", "expired"])),
        lambda: held and refuse(chance.choice(held)),
        lambda: sends and control.cancel(chance.choice(sends)),
        reclaim_abandoned,
    ]
    for step in chance.choices(steps, [4, 5, 5, 1, 1, 1], k=120):
        step()
    courier.accept(held)
    courier.deliver_all()
    charged = sum(Message.unscoped.exclude(sent_at=None).values_list("parts", flat=True)) * Decimal("0.16")
    assert charged > 0
    assert who.money() == (f"{60 - charged:.2f}", "0.00")
    assert_books_add_up()


def test_my_account_keeps_net_gross_and_units_apart_and_names_a_commission(shop):
    shop.buy("sms-500")
    items.refund(shop.contract, Decimal(7), "Partner's commission", "partner:1")
    statements = shop.browser.get("/balance/").context["statements"]
    assert {each.measure: [(row.label, row.amount) for row in each.operations] for each in statements} == {
        "Net": [("Partner's commission", 7), ("Opening balance", 100)],
        "Units": [("Package activated", 500)],
        "Gross": [("Payment", Decimal("86.10"))],
    }
