"""Every batch of a running send leaves, and at the send's pace."""

from datetime import time, timedelta

import pytest
from django.utils import timezone

from messaging.dispatch.sweep import sweep
from messaging.preferences.models import Preferences
from messaging.sends.queueing.models import Batch
from messaging.sends.steering import control
from messaging.sends.writing import storing
from tests.cast import Courier, assert_books_add_up, expand_slices
from tests.plain import phones


def counts_at(clock, *moments):
    counts = []
    for moment in moments:
        clock(f"2027-03-{moment}")
        counts.append(len(Courier().deliver_all()))
    return counts


@pytest.fixture
def office(company, clock):
    """A customer whose messages leave between 8:00 and 20:00."""
    clock("2027-03-10 06:00")
    shop = company()
    Preferences.objects.create(customer=shop.customer, limit_hours=True)
    return shop


def test_closed_hours_delay_a_spread_at_the_same_pace(office, clock):
    send = office.send(phones(60), spread_minutes=60)
    assert counts_at(clock, "10 06:00:01", "10 07:30", "10 08:00", "10 08:29:30", "10 09:00") == [0, 0, 1, 29, 30]
    send.refresh_from_db()
    assert (send.status, timezone.localtime(send.next_slot).time()) == ("done", time(9))


def test_a_spread_that_runs_into_the_evening_goes_on_in_the_morning(office, clock):
    clock("2027-03-10 19:50")
    office.send(phones(60), spread_minutes=60)
    assert counts_at(clock, "10 19:59:30", "10 20:00:30", "11 08:09:30", "11 09:00") == [10, 0, 10, 40]


def test_changing_the_hours_frees_a_spread_without_hurrying_it(office, clock):
    office.send(phones(60), spread_minutes=60)
    assert Courier().claim() == []
    for expected in (1, 0):
        office.browser.post("/settings/", {"hours_from": "08:00", "hours_until": "20:00"})
        assert len(Courier().deliver_all()) == expected
    assert counts_at(clock, "10 06:29:30") == [29]


def test_a_batch_that_is_parked_just_as_its_send_is_resumed_still_leaves(shop, monkeypatch, time_machine):
    monkeypatch.setattr(storing, "MAX_STORED_AT_ONCE", 1)
    send = shop.send(["500000001", "603000001", "790000001"])
    control.pause(send)
    assert Courier().claim() == []
    time_machine.move_to(timezone.now() + timedelta(days=4))
    expand_slices()
    control.resume(send)
    Batch.unscoped.filter(id=Batch.unscoped.latest("id").id).update(not_before=None)  # As a bind would, too late.
    sweep()
    assert (len(Courier().deliver_all()), shop.money()[1]) == (3, "0.00")
    assert_books_add_up()
