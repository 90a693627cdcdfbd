import itertools
import uuid
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

from billing.contracts import plans
from billing.offers.models import Plan
from messaging.schedules import rules
from messaging.schedules.models import Schedule
from messaging.schedules.recurrence import Recurrence
from messaging.sends.models import Send
from panel.errors import Refusal
from tests.cast import PHONE, Courier, browser_of, mails, start_what_is_due

WARSAW = ZoneInfo("Europe/Warsaw")


def local(text):
    return datetime.fromisoformat(text).replace(tzinfo=WARSAW).astimezone(UTC)


@pytest.mark.parametrize(
    ("rule", "start", "expected"),
    [
        (
            Recurrence("daily", time(8)),
            "2027-03-27 07:00",
            ["03-27 08:00+0100", "03-28 08:00+0200", "03-29 08:00+0200"],
        ),
        (
            Recurrence("daily", time(2, 30)),
            "2027-03-27 12:00",
            ["03-28 03:30+0200", "03-29 02:30+0200", "03-30 02:30+0200"],
        ),
        (
            Recurrence("daily", time(2, 30)),
            "2027-10-30 12:00",
            ["10-31 02:30+0200", "11-01 02:30+0100", "11-02 02:30+0100"],
        ),
        (
            Recurrence("weekly", time(9), [1, 5]),
            "2027-03-01 09:00",
            ["03-05 09:00+0100", "03-08 09:00+0100", "03-12 09:00+0100"],
        ),
        (
            Recurrence("monthly", time(9), (), 31),
            "2028-01-01 00:00",
            ["01-31 09:00+0100", "02-29 09:00+0100", "03-31 09:00+0200"],
        ),
        (
            Recurrence("daily", time(9), (), None, date(2027, 5, 1), date(2027, 5, 1)),
            "2027-01-01 00:00",
            ["05-01 09:00+0200"],
        ),
    ],
)
def test_when_a_schedule_falls_due(rule, start, expected):
    times = itertools.islice(rule.after(local(start), WARSAW), 3)
    assert [f"{each.astimezone(WARSAW):%m-%d %H:%M%z}" for each in times] == expected


@pytest.fixture
def live(time_machine):
    """Moves the clock, and does a worker's part twice."""

    def until(moment):
        time_machine.move_to(moment if isinstance(moment, datetime) else local(moment), tick=False)
        for _ in range(2):
            start_what_is_due()
        return Courier().deliver_all()

    return until


def daily(who, **fields):
    return who.api.post(
        "/schedules", **{"send": {"to": [PHONE], "text": "Hi"}, "repeat": "daily", "time": "08:00"} | fields
    ).json()


@pytest.mark.parametrize("night", ["2027-03-28", "2027-10-31"])
def test_a_time_that_the_clocks_skip_or_repeat_fires_once(shop, live, night):
    live(f"{night} 00:00")
    daily(shop, time="02:30")
    assert sum(len(live(local(f"{night} 00:00") + timedelta(minutes=15 * step))) for step in range(24)) == 1


def test_after_a_long_stop_one_send_is_held_and_the_schedule_goes_on(shop, live):
    live("2027-03-01 07:00")
    daily(shop)
    assert live("2027-03-05 20:00") == []
    assert Send.unscoped.values_list("status", "hold", "send_at").get() == (
        "held",
        "overdue",
        local("2027-03-05 08:00"),
    )
    assert len(mails(shop.owner.email)) == 1
    assert len(live("2027-03-06 08:00")) == 1


def test_a_paused_schedule_skips_its_days_and_a_changed_one_does_not_repeat_today(shop, live):
    live("2027-03-01 07:00")
    id = daily(shop)["id"]
    assert len(live("2027-03-01 08:00")) == 1
    shop.api.patch(f"/schedules/{id}", time="09:00")
    assert live("2027-03-01 09:00") == []
    shop.api.patch(f"/schedules/{id}", is_active=False)
    assert live("2027-03-02 09:30") == []
    assert shop.api.patch(f"/schedules/{id}", is_active=True).json()["next_run_at"] == "2027-03-03T09:00:00+01:00"


def test_birthday_wishes_go_on_the_day_and_a_leap_day_is_kept_on_the_28th(shop, live):
    live("2027-02-26 12:00")
    shop.load("Telefon;Imię;Urodziny\n500600700;Ala;29.02.2000\n600100200;Ola;1 marca\n790100200;Ula;", group="G")
    daily(shop, repeat="anniversary", date_field="birthday", send={"groups": ["G"], "text": "Sto lat, {{first_name}}"})
    days = ("2027-02-27", "2027-02-28", "2027-03-01", "2027-03-02")
    assert [[each.parts.payloads[0] for each in live(f"{day} 08:00")] for day in days] == [
        [],
        [b"Sto lat, Ala"],
        [b"Sto lat, Ola"],
        [],
    ]
    assert Send.unscoped.count() == 2


@pytest.mark.parametrize(
    "fields",
    [
        {"repeat": "weekly"},
        {"repeat": "monthly"},
        {"repeat": "anniversary", "date_field": "x"},
        {"ends_on": "2020-01-01"},
    ],
)
def test_a_schedule_that_cannot_work_is_refused(shop, fields):
    assert daily(shop, **fields)["code"] == "invalid_schedule"


def test_a_schedule_is_made_once_shown_in_the_calendar_and_edited(shop, live):
    live("2027-03-10 12:00")
    form = {"to": PHONE, "type": "eco", "text": "Co tydzien", "key": uuid.uuid4(), "step": "confirm"}
    form |= {"when": "recurring", "repeat": "weekly", "weekdays": [1], "time": "08:00"}
    shop.browser.post("/send/", form), shop.browser.post("/send/", form)
    shop.send(text="Raz", send_at=local("2027-03-11 10:00"))

    def busy_days():
        return {
            day.day: [each.text for each in events]
            for day, events in shop.browser.get("/calendar/").context["days"]
            if events
        }

    assert busy_days() == {11: ["Raz"], 15: ["Co tydzien"], 22: ["Co tydzien"], 29: ["Co tydzien"]}
    url = f"/schedules/{Schedule.unscoped.get().id}/edit/"
    assert "Co tydzien" in shop.browser.get(url).text
    shop.browser.post(url, form | {"repeat": "monthly", "day_of_month": 20})
    assert busy_days() == {11: ["Raz"], 20: ["Co tydzien"]}


def test_each_missed_day_that_is_somebody_s_birthday_is_held_and_can_still_go(shop, live):
    live("2027-03-04 12:00")
    shop.load("Telefon;Imię;Urodziny\n500600700;Ala;6 marca\n600100200;Ola;7 marca\n790100200;Ula;8 marca", group="G")
    daily(shop, repeat="anniversary", date_field="birthday", send={"groups": ["G"], "text": "Sto lat, {{first_name}}"})
    assert [each.parts.payloads[0] for each in live("2027-03-08 09:00")] == [b"Sto lat, Ula"]
    held = Send.unscoped.filter(status="held", hold="overdue").order_by("id")
    assert [send.send_at for send in held] == [local("2027-03-06 08:00"), local("2027-03-07 08:00")]
    assert len(mails(shop.owner.email)) == 2
    shop.api.post(f"/sends/{held[0].id}/resume")
    assert [each.parts.payloads[0] for each in live("2027-03-08 10:00")] == [b"Sto lat, Ala"]


def daily_by(member):
    request = {"to": [PHONE, "+48600100200"], "text": "Hi"}
    schedule = Schedule(customer=member.customer, user=member.user, request=request, repeat="daily", time=time(8))
    return rules.save(schedule)


def test_removing_a_user_pauses_their_schedule_instead_of_lifting_their_limit(shop, live):
    live("2027-03-01 07:00")
    member = shop.colleague("sender")
    member.monthly_limit = 3
    member.save()
    daily_by(member)
    assert [len(live(f"2027-03-0{day} 08:00")) for day in (1, 2)] == [2, 0]
    shop.browser.post(f"/users/{member.id}/remove/")
    assert live("2027-03-03 08:00") == []
    assert Schedule.unscoped.values_list("is_active", "pause").get() == (False, "user")
    assert len(shop.subjects("cykliczne")) == 1


def test_further_users_have_no_access_while_the_plan_has_none(company, live):
    live("2027-03-30 12:00")
    who = company("abonament-10000", activated=date(2026, 1, 1))
    member = who.colleague("sender")
    daily_by(member)
    plans.change(who.contract, Plan.objects.get(slug="abonament-500"))
    assert (len(live("2027-03-31 08:00")), browser_of(member.user).get("/send/").status_code) == (2, 200)

    assert live("2027-04-01 08:00") == []
    page = browser_of(member.user).get("/send/")
    assert (page.status_code, "does not include further users" in page.text) == (403, True)
    with pytest.raises(Refusal):
        who.send(user=member.user)
    assert (len(who.subjects("cykliczne")), mails(member.user.email)) == (1, [])
    assert who.browser.get("/users/").text.count("No access on this plan") == 1
    assert who.send(user=who.owner).accepted == 1

    plans.change(who.contract, Plan.objects.get(slug="abonament-10000"))
    live("2027-05-01 08:00")
    assert browser_of(member.user).get("/send/").status_code == 200
