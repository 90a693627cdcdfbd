"""Steering stored sends and schedules through the pages, and what happens to them when their basis goes."""

from datetime import timedelta
from decimal import Decimal

import pytest
from django.utils import timezone

from billing.ledger import postings
from billing.ledger.models import Entry
from messaging.files.models import MediaFile
from messaging.schedules.models import Schedule
from messaging.schedules.rules import make_send
from messaging.sends.models import Send
from messaging.sends.steering.starting import start_if_due
from tests.cast import PHONE, Courier, assert_books_add_up, browser_of, picture, start_what_is_due
from tests.plain import phones


def tomorrow():
    return timezone.now() + timedelta(days=1)


def status_of(send):
    return Send.unscoped.values_list("status", "hold").get(id=send.id)


def add_schedule(who, **fields):
    body = {"send": {"to": [PHONE], "text": "Hej"}, "repeat": "daily", "time": "10:00"} | fields
    return who.api.post("/schedules", **body).json()


def test_the_buttons_of_a_send_pause_resume_and_cancel_it(shop):
    send = shop.send(phones(3))

    def press(button):
        return shop.browser.post(f"/sends/{send.id}/{button}/", follow=True).text

    assert "not waiting to be resumed" in press("resume")
    press("pause")
    assert (status_of(send), Courier().claim(), shop.money()) == (("paused", ""), [], ("99.52", "0.48"))
    press("resume")
    assert status_of(send) == ("sending", "")
    press("cancel")
    assert (shop.statuses(), shop.money()) == (["cancelled"] * 3, ("100.00", "0.00"))
    assert "This send has ended" in press("pause")
    assert_books_add_up()


def test_only_a_send_under_way_can_be_spread(shop):
    scheduled = shop.send(send_at=tomorrow())
    finished = shop.send()
    Courier().deliver_all()
    for send, said in ((scheduled, "has not started"), (finished, "has ended")):
        assert said in shop.browser.post(f"/sends/{send.id}/spread/", {"spread_minutes": 60}, follow=True).text
    running = shop.send(phones(60))
    shop.browser.post(f"/sends/{running.id}/spread/", {"spread_minutes": 60})
    assert len(Courier().deliver_all()) < 60


def test_resuming_all_held_sends_starts_those_that_the_funds_cover_and_says_why_not_the_rest(company, clock):
    clock("2027-03-10 10:00")
    who = company(balance="0")
    first = who.send(send_at=tomorrow())
    second = who.send(send_at=tomorrow())
    clock("2027-03-11 10:01")
    start_what_is_due()
    assert "more than your balance" in who.browser.post("/sends/held/resume/", follow=True).text
    postings.adjust(who.customer.id, Decimal("0.16"), Entry.Kind.ADJUSTMENT, "gift")
    page = who.browser.post("/sends/held/resume/", follow=True).text
    assert "Sends resumed: 1." in page
    assert (status_of(first), status_of(second)) == (("sending", ""), ("held", "funds"))
    assert who.money() == ("0.00", "0.16")


def test_a_worker_that_comes_too_early_or_twice_starts_a_send_only_once_and_on_time(shop, clock):
    clock("2027-03-10 09:00")
    send = shop.send(send_at=tomorrow())
    schedule_id = add_schedule(shop)["id"]
    start_if_due(send.id)
    assert (status_of(send), make_send(schedule_id)) == (("scheduled", ""), None)
    clock("2027-03-11 09:01")
    start_if_due(send.id)
    start_if_due(send.id)
    assert (shop.statuses(), shop.money()) == (["queued"], ("99.84", "0.16"))


def test_a_recipient_who_opts_out_before_a_send_is_due_gets_nothing_and_costs_nothing(shop, clock):
    clock("2027-03-10 10:00")
    shop.api.post("/contacts", phone=PHONE)
    shop.send(send_at=tomorrow())
    to_contacts = shop.send(to=(), all_contacts=True, send_at=tomorrow())
    shop.api.post("/opt-outs", phone=PHONE)
    clock("2027-03-11 10:01")
    start_what_is_due()
    assert Courier().deliver_all() == []
    assert status_of(to_contacts) == ("held", Send.Hold.EMPTY)
    assert (shop.listed("/messages", "status", "reason"), shop.money()) == (
        [("failed", "opted_out")],
        ("100.00", "0.00"),
    )


def test_a_gateway_s_scheduled_mms_whose_file_is_gone_fails_at_no_cost(shop, clock):
    clock("2027-03-10 10:00")
    file_id = shop.allow_mms().upload(picture(1))["id"]
    shop.api.serwersms("messages/send_mms", phone=PHONE, title="Oferta", file_id=file_id, date="2027-03-11 10:00")
    MediaFile.unscoped.filter(id=file_id).delete()
    clock("2027-03-11 10:01")
    start_what_is_due()
    assert shop.listed("/messages", "status", "reason") == [("failed", "file_missing")]
    assert (shop.listed("/sends", "status"), shop.money()) == ([("done",)], ("100.00", "0.00"))


def test_a_schedule_that_could_never_reach_anybody_is_refused(shop):
    assert add_schedule(shop, send={"to": ["112"], "text": "Hej"})["code"] == "no_recipients"
    assert add_schedule(shop, starts_on=timezone.localdate() + timedelta(days=732))["code"] == "send_at_too_far"
    everybody = {"all_contacts": True, "text": "Sto lat"}
    assert add_schedule(shop, send=everybody, repeat="anniversary")["detail"] == "Choose a date field."
    assert not Schedule.unscoped.exists()


@pytest.mark.parametrize("leaves", ["deleted", "deactivated"])
def test_a_schedule_stops_with_the_user_who_resumed_it(shop, clock, leaves):
    clock("2027-03-10 09:00")
    schedule_id = add_schedule(shop)["id"]
    user = shop.colleague("sender").user
    shop.browser.post(f"/schedules/{schedule_id}/pause/")
    assert shop.listed("/schedules", "is_active", "next_run_at") == [(False, None)]
    browser_of(user).post(f"/schedules/{schedule_id}/resume/")
    assert Schedule.unscoped.values_list("is_active", "user", "token").get() == (True, user.id, None)

    if leaves == "deleted":
        user.delete()
    else:
        user.is_active = False
        user.save()
    clock("2027-03-10 10:01")
    start_what_is_due()
    assert (shop.listed("/schedules", "is_active"), shop.listed("/sends", "id")) == ([(False,)], [])

    shop.browser.post(f"/schedules/{schedule_id}/remove/")
    assert not Schedule.unscoped.exists()


def test_a_retry_gets_its_first_answer_even_if_the_request_would_be_refused_by_now(shop):
    def post(key):
        return shop.api.post("/sends", {"Idempotency-Key": key}, to=[PHONE], text="Hej").json()

    first = post("order-1")
    shop.set_contract(status="suspended")
    assert post("order-2")["code"] == "contract_not_active"
    assert post("order-1")["id"] == first["id"]
    assert shop.money() == ("99.84", "0.16")
