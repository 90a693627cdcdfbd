import itertools
from datetime import timedelta

import pytest
from django.utils import timezone

from messaging.carriers.base import Inbound, Receipt
from messaging.dispatch import receipts
from messaging.dispatch.matching import AcceptedPart
from messaging.dispatch.models import OrphanReceipt
from messaging.inbox.models import InboundMessage
from messaging.inbox.receiving import join_overdue
from messaging.text.outcomes import Outcome
from messaging.text.wire import Position
from tests.cast import PHONE, Courier, assert_books_add_up
from tests.plain import phones


@pytest.fixture
def courier(presets):
    return Courier()


def receipt(id, status="delivered", phone=PHONE):
    return Receipt(id, True, (phone.lstrip("+"), "Sklep"), Outcome(status))


def accept(courier, message, id, number=1, last=True):
    part = AcceptedPart(message.id, number, message.parts, message.phone, id)
    courier.record(parts=[part], sent={message.id: message.parts} if last else {})


@pytest.mark.parametrize("early", [False, True])
@pytest.mark.parametrize(
    ("setting", "response", "reported", "matched"),
    [
        ("auto", "00A0000F", "a0000f", True),
        ("auto", "00a0000f", "0010485775", True),
        ("auto", "255", "FF", True),
        ("auto", "7c9e-UUID/x", "7C9E-uuid/X", True),
        ("decimal", "ff", "255", True),
        ("hex", "255", "00ff", True),
        ("same", "ff", "255", False),
        ("auto", "ff", "254", False),
    ],
)
def test_ids_are_matched_across_bases_case_and_zeros(shop, courier, setting, response, reported, matched, early):
    courier.link.receipt_ids = setting
    message = shop.send().messages.get()
    steps = [lambda: accept(courier, message, response), lambda: courier.record(receipts=[receipt(reported)])]
    for step in reversed(steps) if early else steps:
        step()
    assert shop.statuses() == ["delivered" if matched else "sent"]
    assert OrphanReceipt.objects.exists() != matched


def test_an_id_that_reads_two_ways_goes_to_its_own_recipient(shop, courier):
    first, second = shop.send(phones(2)).messages.order_by("id")
    accept(courier, first, "10")
    accept(courier, second, "16")
    courier.record(receipts=[receipt("16", phone=first.phone)])
    assert shop.statuses() == ["delivered", "sent"]


@pytest.mark.parametrize(("second", "final"), [("delivered", "delivered"), ("undelivered", "undelivered")])
def test_responses_and_receipts_of_parts_come_in_any_order(shop, courier, second, final):
    orders = list(itertools.permutations(["accept a", "accept b", "report a", "report b"]))
    for run, order in enumerate(orders):
        message, accepted = shop.send(text="a" * 200).messages.get(), 0
        for action, part in map(str.split, order):
            message.refresh_from_db()
            assert message.status != "delivered"
            if action == "accept":
                accepted += 1
                accept(courier, message, f"x{run}{part}", "ab".index(part) + 1, last=accepted == 2)
            else:
                courier.record(receipts=[receipt(f"x{run}{part}", "delivered" if part == "a" else second)] * 2)
    assert shop.statuses() == [final] * len(orders)
    assert shop.money() == ("92.32", "0.00")


def test_a_final_status_never_goes_back(shop, courier):
    accept(courier, shop.send().messages.get(), "x")
    for status in ("delivered", "undelivered", "expired"):
        courier.record(receipts=[receipt("x", status)])
    assert shop.statuses() == ["delivered"]


def test_orphans_expire_and_so_does_the_wait_for_a_receipt(shop, courier, time_machine):
    shop.send()
    courier.accept(courier.claim())
    courier.record(receipts=[receipt("nobody")])
    for hours, status in ((2, "sent"), (73, "unknown")):
        time_machine.move_to(timezone.now() + timedelta(hours=hours))
        receipts.expire()
        assert (shop.statuses(), OrphanReceipt.objects.count()) == ([status], 0)
    assert shop.money() == ("99.84", "0.00")
    assert_books_add_up()


def fragments(text, size):
    data = text.encode("utf-16-be")
    pieces = [data[start : start + size] for start in range(0, len(data), size)]
    return [
        Inbound(PHONE, "7000", 8, piece, Position(9, len(pieces), number)) for number, piece in enumerate(pieces, 1)
    ]


def test_a_long_inbound_message_is_joined_in_any_order_even_through_an_emoji(courier):
    first, second, third = fragments("Ża😀 gęś!", 6)
    for each in (third, first, first, second):
        courier.record(inbound=[each])
    assert InboundMessage.objects.get().text == "Ża😀 gęś!"


def test_a_message_with_a_lost_part_is_kept_after_a_while(courier, time_machine):
    courier.record(inbound=fragments("abcdef", 4)[::2])
    join_overdue()
    assert not InboundMessage.objects.exists()
    time_machine.move_to(timezone.now() + timedelta(hours=1))
    join_overdue()
    assert InboundMessage.objects.values_list("text", "is_complete").get() == ("ab[…]ef", False)
