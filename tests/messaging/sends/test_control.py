"""Scheduling, cancelling, holding and sending hours."""

from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest
from django.utils import timezone

from billing.offers.models import Destination, Price
from messaging.dispatch.results import Leftover
from messaging.preferences.hours import next_opening
from messaging.preferences.models import Preferences
from messaging.senders.models import Sender
from messaging.sends.steering.starting import start_if_due
from tests.cast import Courier, assert_books_add_up, mails
from tests.plain import phones

WARSAW = ZoneInfo("Europe/Warsaw")


@pytest.fixture(autouse=True)
def clock(time_machine):
    time_machine.move_to(datetime(2027, 3, 10, 11, tzinfo=UTC), tick=False)
    return time_machine


def schedule(who, **options):
    return who.send(send_at=timezone.now() + timedelta(days=1), **options)


def fall_due(clock, send, late=timedelta()):
    clock.move_to(send.send_at + late, tick=False)
    for _ in range(2):  # A task may run twice.
        start_if_due(send.id)
    send.refresh_from_db()


def test_a_scheduled_send_reserves_when_it_falls_due_at_that_day_s_price(shop, clock):
    send = schedule(shop, to=phones(2))
    start_if_due(send.id)
    assert (shop.statuses(), shop.money(), Courier().claim()) == (["scheduled"] * 2, ("100.00", "0.00"), [])
    poland = Destination.objects.get(slug="poland")
    Price.objects.create(
        contract=shop.contract, service="sms", destination=poland, amount="0.20", valid_from="2027-03-11"
    )
    fall_due(clock, send)
    assert shop.money() == ("99.60", "0.40")
    assert len(Courier().deliver_all()) == 2
    assert_books_add_up()


def test_a_due_send_without_funds_is_held_and_can_be_started_later(company, clock, staff):
    who = company(balance="0.10")
    send = schedule(who)
    fall_due(clock, send)
    assert (send.status, send.hold, who.money()) == ("held", "funds", ("0.10", "0.00"))
    (mail,) = mails(who.owner.email)
    assert "zabrakło środków" in mail.get_content()
    assert "more than your balance" in who.browser.post(f"/sends/{send.id}/resume/", follow=True).text
    form = {"customer": who.customer.id, "amount": "1", "note": "Top-up", "key": "a" * 32}
    staff.post("/admin/ledger/account/adjust/", form)
    who.browser.post(f"/sends/{send.id}/resume/")
    assert (who.statuses(), who.money()) == (["queued"], ("0.94", "0.16"))


def test_a_badly_overdue_send_waits_for_confirmation(shop, clock):
    send = schedule(shop)
    fall_due(clock, send, late=timedelta(hours=7))
    assert (send.status, send.hold, Courier().claim()) == ("held", "overdue", [])


def test_a_send_whose_sender_was_withdrawn_is_held(shop, clock):
    send = schedule(shop, sender="Sklep")
    Sender.unscoped.update(status="rejected")
    fall_due(clock, send)
    assert (send.status, send.hold) == ("held", "refused")


def test_a_destination_that_lost_its_price_fails_unpaid(shop, clock):
    send = schedule(shop)
    Price.objects.create(contract=shop.contract, service="sms", destination=Destination.objects.get(slug="poland"))
    fall_due(clock, send)
    assert (send.status, shop.statuses(), shop.money()) == ("done", ["failed"], ("100.00", "0.00"))
    assert_books_add_up()


def test_a_cancelled_schedule_never_starts(shop, clock):
    send = schedule(shop)
    assert shop.api.delete(f"/sends/{send.id}").json()["counts"] == {"cancelled": 1}
    fall_due(clock, send)
    assert (send.status, Courier().claim()) == ("cancelled", [])


def test_cancelling_stops_what_has_not_left_and_releases_its_cost(shop):
    send, courier = shop.send(phones(10)), Courier()
    courier.accept(courier.claim(3))
    (taken,) = courier.claim(2)
    for _ in range(2):
        assert shop.api.delete(f"/sends/{send.id}").json()["counts"] == {"queued": 2, "sent": 3, "cancelled": 5}
    courier.record(batches={taken.id: Leftover.RETURN})
    assert courier.claim() == []
    assert shop.statuses() == ["sent"] * 3 + ["cancelled"] * 7
    assert shop.money() == ("99.52", "0.00")
    assert_books_add_up()


def act(staff, action, send):
    return staff.post("/admin/sends/send/", {"action": action, "_selected_action": send.id}, follow=True)


def test_a_send_held_by_staff_resumes_where_it_was_and_only_by_staff(shop, staff):
    send, courier = shop.send(phones(10)), Courier()
    courier.accept(courier.claim(4))
    act(staff, "hold_sends", send)
    assert courier.claim() == []
    shop.browser.post(f"/sends/{send.id}/resume/")
    assert courier.claim() == []
    act(staff, "resume_sends", send)
    assert [message.phone for message in courier.deliver_all()] == phones(10)[4:]


def test_a_blocked_send_is_not_charged_and_the_customer_is_told(shop, staff):
    send = shop.send()
    act(staff, "block_sends", send)
    assert (send.messages.get().reason, shop.money()) == ("blocked", ("100.00", "0.00"))
    assert "zablokowana" in mails(shop.owner.email)[0]["Subject"]
    assert "This send has ended" in act(staff, "hold_sends", send).text


def test_a_message_delayed_past_the_sending_hours_waits_for_the_morning(shop, clock):
    Preferences.objects.create(customer=shop.customer, limit_hours=True)
    shop.send()
    for moment, expected in [((10, 20, 0), 0), ((11, 7, 59), 0), ((11, 8, 0), 1)]:
        clock.move_to(datetime(2027, 3, *moment, tzinfo=WARSAW).astimezone(UTC), tick=False)
        assert len(Courier().deliver_all()) == expected


def test_switching_the_hours_off_frees_waiting_messages(shop):
    Preferences.objects.create(customer=shop.customer, limit_hours=True, hours_from=time(18))
    shop.send()
    assert Courier().claim() == []
    shop.browser.post("/settings/", {"hours_from": "18:00", "hours_until": "20:00"})
    assert len(Courier().deliver_all()) == 1


@pytest.mark.parametrize(
    ("now", "opens", "closes", "expected"),
    [
        ("2027-03-10 12:00", 8, 20, None),
        ("2027-03-10 23:00", 22, 6, None),
        ("2027-03-10 06:00", 22, 6, "2027-03-10 21:00"),
        ("2027-03-27 21:00", 8, 20, "2027-03-28 06:00"),  # The clocks go forward that night.
        ("2027-10-30 21:00", 8, 20, "2027-10-31 07:00"),  # And back.
    ],
)
def test_the_next_opening(now, opens, closes, expected):
    opening = next_opening(datetime.fromisoformat(now).replace(tzinfo=WARSAW), time(opens), time(closes))
    assert opening == (expected and datetime.fromisoformat(expected).replace(tzinfo=UTC))
