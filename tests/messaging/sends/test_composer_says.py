"""What the composer, its confirmations and the calendar say is what will happen."""

import uuid
from datetime import time

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import translation

from accounts.models import ApiToken, Membership
from messaging.contacts.models import Group
from messaging.preferences.models import Preferences
from messaging.schedules.models import Schedule
from messaging.senders.models import Sender
from messaging.sends.models import Send
from messaging.sends.steering import holding
from messaging.sends.steering.causes import cause_of
from messaging.sends.steering.timing import departure, departure_of
from tests.browsing import form_with, open_form
from tests.cast import PHONE, Courier, browser_of, picture, start_what_is_due
from tests.messaging.sends.reading import words
from tests.messaging.sends.test_pages import form
from tests.messaging.test_schedules import WARSAW, daily, local
from tests.plain import phones


@pytest.fixture
def at(time_machine):
    """Stops the clock at a local time. It starts on Wednesday, 10 March 2027, at 07:00."""

    def move(moment):
        time_machine.move_to(local(moment), tick=False)

    move("2027-03-10 07:00")
    return move


def calendar_of(who):
    days = who.browser.get("/calendar/").context["days"]
    return [f"{event.at.astimezone(WARSAW):%d %H:%M}" for _day, events in days for event in events]


@pytest.mark.parametrize(
    ("hours", "due", "minutes", "starts", "ends"),
    [
        ((8, 20), "03-10 12:00", 60, "03-10 12:00", "03-10 13:00"),
        ((8, 20), "03-10 06:30", 60, "03-10 08:00", "03-10 09:00"),
        ((8, 20), "03-10 19:30", 60, "03-10 19:30", "03-11 08:30"),
        ((8, 20), "03-27 20:00", 24 * 60, "03-28 08:00", "03-29 20:00"),
        ((22, 6), "03-27 23:00", 7 * 60, "03-27 23:00", "03-28 23:00"),
    ],
)
def test_a_send_leaves_and_is_spread_only_within_sending_hours(at, hours, due, minutes, starts, ends):
    at("2027-03-01 12:00")
    preferences = Preferences(limit_hours=True, hours_from=time(hours[0]), hours_until=time(hours[1]))
    found = departure(preferences, local(f"2027-{due}"), minutes)
    assert (found.starts_at, found.ends_at) == (local(f"2027-{starts}"), local(f"2027-{ends}"))


def test_the_review_the_confirmation_and_the_calendar_give_the_time_at_which_it_leaves(at, shop):
    Preferences.objects.create(customer=shop.customer, limit_hours=True)
    posted = form(to=",".join(phones(6)), spread_minutes=60)
    review = words(shop.browser.post("/send/", posted))
    assert "When 10 March 2027, 08:00 when your sending hours begin" in review
    assert "until about 10 March 2027, 09:00" in review
    now = words(shop.browser.post("/send/", posted | {"step": "confirm"}, follow=True))
    assert "Recipients: 6 (listed recipients: +48 500 000 000" in now
    assert "08:00, when your sending hours begin. Spread over time, until about 10 March 2027, 09:00." in now
    assert "Net cost: PLN 0.96." in now
    later = words(shop.browser.post("/send/", form(when="later", send_at="2027-03-11T06:30"), follow=True))
    assert "It leaves on 11 March 2027, 08:00, when your sending hours begin." in later
    assert "taken when it starts: PLN 0.16" in later
    daily(shop, time="21:00", ends_on="2027-03-12", starts_on="2027-03-12")
    assert calendar_of(shop) == ["11 08:00", "13 08:00"]
    assert Courier().deliver_all() == []
    at("2027-03-10 08:25")
    assert len(Courier().deliver_all()) == 3
    assert departure_of(Send.unscoped.earliest("id")).ends_at == local("2027-03-10 08:55")


@pytest.mark.parametrize("send_at", ["2027-03-10T06:50", "0001-01-01T00:00", "0026-03-10T10:00", "9999-12-31T23:59"])
def test_a_time_that_has_passed_or_is_far_off_is_refused_not_taken_for_now(at, shop, send_at):
    posted = form(when="later", send_at=send_at, spread_minutes=60)
    assert shop.browser.post("/send/", posted).context["form"].errors.keys() == {"send_at"}
    assert shop.browser.post("/send/preview/", posted).context["refusal"]
    assert not Send.unscoped.exists()


def test_a_schedule_that_has_fired_today_is_shown_for_its_next_day(at, shop):
    made = daily(shop, repeat="weekly", weekdays=[3], ends_on="2027-03-20")
    at("2027-03-10 08:00")
    start_what_is_due()
    review = open_form(shop.browser, f"/schedules/{made['id']}/edit/", "text").send(time="15:00")
    assert "at 15:00 17 March 2027, 15:00" in words(review)
    assert "already made today" in words(review)
    saved = words(form_with(review, "step").send(follow=True, step="confirm"))
    assert "It leaves on 17 March 2027, 15:00. Recipients: 1" in saved
    assert calendar_of(shop) == ["10 08:00", "17 15:00"]


def test_birthday_wishes_are_shown_only_on_days_that_are_somebody_s(at, shop):
    shop.load("Telefon;Urodziny\n500600700;15.03.1990\n600100200;15.03.1980\n790100200;22.03.1990", group="G")
    timing = {"when": "recurring", "repeat": "anniversary", "date_field": "birthday", "days_before": 2, "time": "09:00"}
    posted = form(to="", groups=Group.unscoped.get().id, **timing)
    review = words(shop.browser.post("/send/", posted))
    assert "13 March 2027, 09:00 (2) 20 March 2027, 09:00 (1)" in review
    assert "falls on 15 March Recipients 2" in review
    shop.browser.post("/send/", posted | {"step": "confirm"})
    assert calendar_of(shop) == ["13 09:00", "20 09:00"]


def test_the_calendar_says_why_a_schedule_is_paused(at, shop):
    by_token, by_hand = daily(shop), daily(shop)
    shop.browser.post(f"/schedules/{by_hand['id']}/pause/")
    ApiToken.unscoped.update(revoked_at=local("2027-03-10 07:00"))
    Schedule.unscoped.filter(id=by_hand["id"]).update(token=None)
    at("2027-03-10 08:00")
    start_what_is_due()
    rows = shop.browser.get("/calendar/").context["rows"]
    assert [row.schedule.pause for row in rows] == ["token", ""]
    page = words(shop.browser.get("/calendar/"))
    assert "token that made it was revoked" in page
    assert "It was switched off" in page
    shop.browser.post(f"/schedules/{by_token['id']}/resume/")
    assert "revoked" not in words(shop.browser.get("/calendar/"))


def test_a_hold_gives_its_cause_as_it_is_now(at, shop):
    member = shop.colleague("sender")
    running = shop.send(sender="Sklep")
    waiting = shop.send(phones(2), sender="Sklep", user=member.user, send_at=local("2027-03-10 08:00"))
    Sender.unscoped.update(status="rejected")
    holding.review(shop.customer.id)
    at("2027-03-10 08:00")
    start_what_is_due()

    def causes():
        with translation.override("en"):
            return [cause_of(Send.unscoped.get(id=send.id)).text for send in (running, waiting)]

    assert causes() == ["The sender “Sklep” is not approved for your account."] * 2
    Sender.unscoped.update(status="approved")
    Membership.unscoped.filter(id=member.id).update(monthly_limit=1)
    gone, limit = causes()
    assert "no longer applies" in gone
    assert "monthly limit of messages" in limit


def test_the_lists_give_the_same_cause_of_a_hold_as_the_sends_page(at, shop):
    send = shop.send(send_at=local("2027-03-10 08:00"))
    Send.unscoped.update(status="held", hold="funds")
    at("2027-03-10 08:01")
    for address in ("/", "/sends/", f"/sends/{send.id}/"):
        page = words(shop.browser.get(address))
        assert "no longer applies" in page
        assert "not enough funds" not in page


def test_a_scheduled_send_promises_no_time_once_its_sender_is_gone(at, shop):
    send = shop.send(sender="Sklep", send_at=local("2027-03-11 08:00"))
    assert "It leaves on" in words(shop.browser.get(f"/sends/{send.id}/"))
    Sender.unscoped.all().delete()
    page = words(shop.browser.get(f"/sends/{send.id}/"))
    assert "The sender “Sklep” is not approved" in page
    assert "It leaves on" not in page

    shop.browser.post(f"/sends/{send.id}/cancel/")
    page = words(shop.browser.get(f"/sends/{send.id}/edit/", follow=True))
    assert "has been cancelled, so it can no longer be changed" in page
    assert "will be held" not in page


def test_the_review_of_listed_numbers_does_not_speak_of_groups(at, shop):
    page = words(shop.browser.post("/send/", form(to=",".join(phones(6)), when="later", send_at="2027-03-11T08:00")))
    assert "Check before sending" in page
    assert "its groups" not in page


@pytest.mark.parametrize(("address", "count"), [("/send/", 1), ("/send/", 6), ("/send/preview/", 1)])
def test_a_shortage_links_to_its_remedy_or_names_whom_to_ask(company, address, count):
    poor, posted = company(balance="0"), form(to=",".join(phones(count)))
    assert '<a href="/packages/">Top up or order a package</a>' in poor.browser.post(address, posted).text
    page = browser_of(poor.colleague("sender").user).post(address, posted).text
    assert f"Ask someone who can see to it: {poor.owner.email}" in page
    assert "/packages/" not in page


def test_a_new_file_is_added_and_chosen_without_losing_the_draft(shop):
    draft = form(type="mms", subject="Kot", text="Szkic", step="upload")
    refused = shop.allow_mms().browser.post("/send/", draft | {"new_file": SimpleUploadedFile("a.exe", b"MZ\0")})
    assert "cannot carry this type" in words(refused)
    added = form_with(refused, "text").send(step="upload", new_file=SimpleUploadedFile("kot.png", picture(1)))
    assert not Send.unscoped.exists()
    form_with(added, "text").send()
    send = Send.unscoped.get()
    assert (send.subject, send.text, len(send.files)) == ("Kot", "Szkic", 1)


def test_a_draft_comes_back_with_what_the_link_chose_until_it_has_been_sent(shop):
    shop.load(PHONE, group="Nowi")
    group = Group.unscoped.get().id
    draft = form(text="Szkic", all_contacts="on", step="restore")
    values = form_with(shop.browser.post(f"/send/?group={group}", draft), "text").values
    assert (values["text"], values["to"], values["groups"]) == (["Szkic"], ["500 600 700"], [str(group)])
    assert ("all_contacts" in values, Send.unscoped.exists()) == (False, False)
    shop.browser.post("/send/", values | {"step": "confirm"})
    assert shop.browser.post("/send/", draft).status_code == 204
    assert shop.browser.post("/send/", {"key": uuid.uuid4(), "type": "eco", "step": "restore"}).status_code == 204


def test_the_heading_follows_the_type_and_a_contact_without_an_address_is_called_that(shop):
    assert "Send a voice message</span></h1>" in shop.browser.get("/send/?type=voice").text
    shop.load("Telefon;E-mail\n500600700;ala@example.com\n600100200;")
    posted = form(to="zly@", type="email", subject="Hej", all_contacts="on")
    live, review = (words(shop.browser.post(address, posted)) for address in ("/send/preview/", "/send/"))
    assert "Send an email" in live
    assert "1 × This is not a valid email address." in review
    for page in (live, review):
        assert "1 × This contact has no email address." in page
