"""Many invoices reach KSeF within its limits, and only once."""

import os
import time
from datetime import UTC, timedelta
from email.utils import format_datetime

import pytest
from django.utils import timezone

from billing.invoices.ksef import pacing
from billing.invoices.ksef.conversation import Conversation
from billing.invoices.ksef.models import Filing
from billing.invoices.tasks import file_invoices
from tests.billing.filing import invoice_for, retry, statuses
from tests.cast import assert_books_add_up

MONTH = int(os.environ.get("TEST_KSEF_INVOICES", "40"))  # More than KSeF takes one by one in a minute.


class Killed(BaseException):
    """The worker's end, which no handler of errors sees."""


@pytest.fixture
def three(shop, ksef, monkeypatch):
    """The numbers of three waiting invoices, which are enough for a batch."""
    monkeypatch.setattr("billing.invoices.ksef.filing.MAX_AT_ONCE", 2)
    return [invoice_for(shop).number for _ in range(3)]


def test_a_month_s_invoices_are_filed_in_one_run_within_the_limits(shop, ksef):
    numbers = [invoice_for(shop).number for _ in range(MONTH)]
    ksef.page_size = MONTH // 2 + 1
    file_invoices()
    assert (statuses(), sorted(ksef.received), ksef.refusals) == (["accepted"] * MONTH, numbers, [])
    assert len(ksef.exchanges) < 15
    for own, number, receipt in Filing.unscoped.values_list("document__number", "number", "receipt"):
        assert number == ksef.invoices[own][0] and number.encode() in bytes(receipt)
    assert len(shop.subjects()) == MONTH
    assert_books_add_up()


def test_a_steady_trickle_goes_on_in_batches_when_the_minute_s_limit_is_used(shop, ksef):
    for _run in range(4):
        for _ in range(8):
            invoice_for(shop)
        file_invoices()
    routes = [route for _method, route, *_ in ksef.exchanges]
    assert (statuses(), ksef.refusals, routes.count("/sessions/batch")) == (["accepted"] * 32, [], 1)


@pytest.mark.parametrize(
    ("step", "is_done"),
    [("upload_batch", True), ("close_batch", False), ("close_batch", True), ("receipt_at", True)],
)
def test_a_crash_in_the_middle_of_a_batch_sends_nothing_twice(three, shop, ksef, monkeypatch, step, is_done):
    real = getattr(Conversation, step)

    def die(*arguments, **options):
        if step == "receipt_at" and "accepted" not in statuses():
            return real(*arguments, **options)
        if is_done:
            real(*arguments, **options)
        raise Killed

    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(Conversation, step, die)
        file_invoices()
    file_invoices()
    assert (statuses(), sorted(ksef.received), len(shop.subjects())) == (["accepted"] * 3, three, 3)


def test_a_batch_that_lapsed_unread_is_sent_again(three, ksef, time_machine):
    def block_after_opening(route):
        if route == "POST /sessions/batch":
            ksef.blocked_until = time.time() + 3600

    ksef.fault = block_after_opening
    file_invoices()
    ksef.fault = lambda route: None
    ksef.lapse_batches()
    time_machine.shift(3601)
    assert (retry(), ksef.received) == (["waiting"] * 3, [])
    assert (retry(), sorted(ksef.received)) == (["accepted"] * 3, three)


def test_each_invoice_of_a_batch_has_its_own_verdict(three, shop, ksef):
    ksef.invoices[three[1]] = "9990000066-20260101-000000000001-AF", "s" * 36, b"<other/>"
    assert (retry(), len(shop.subjects())) == (["accepted", "rejected", "accepted"], 2)
    ksef.verdict = 450
    for _ in range(3):
        invoice_for(shop)
    assert retry()[3:] == ["rejected"] * 3


def test_invoices_go_one_by_one_while_the_storage_cannot_be_reached(three, ksef):
    ksef.storage_is_down = True
    assert (retry(), retry()) == (["accepted", "accepted", "waiting"], ["accepted"] * 3)
    assert ksef.received == three


def test_nothing_is_sent_for_as_long_as_retry_after_says(shop, ksef, time_machine):
    invoice_for(shop)
    ksef.blocked_until = time.time() + 600
    file_invoices()
    assert Filing.unscoped.get().due_at > timezone.now() + timedelta(seconds=590)
    invoice_for(shop)
    time_machine.shift(580)
    assert (retry(), len(ksef.refusals), ksef.exchanges) == (["waiting"] * 2, 1, [])
    time_machine.shift(25)
    assert retry() == ["accepted"] * 2


def test_retry_after_may_be_a_date_or_unreadable(db):
    in_an_hour = format_datetime((timezone.now() + timedelta(hours=1)).astimezone(UTC), usegmt=True)
    for header, minutes in ((in_an_hour, 60), (None, 1), ("soon", 1), ("9" * 30, 24 * 60)):
        pacing.pause(header)
        assert round((pacing.paused_until() - timezone.now()) / timedelta(minutes=1)) == minutes
