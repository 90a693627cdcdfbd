"""A list and its export have the same rows and times, and a page says what really happened."""

import csv
import io
from importlib import import_module

import pytest
from django.contrib.auth.models import Permission

from accounts.models import User
from messaging.inbox.models import Conversation
from messaging.senders.models import PoolNumber
from messaging.sends.models import Message, Send, TextTemplate
from messaging.text.outcomes import Outcome
from panel import sql
from tests.browsing import forms_on, open_form
from tests.cast import PHONE, Courier, browser_of, picture, start_what_is_due
from tests.plain import phones


def rows_of(response):
    return list(csv.DictReader(io.StringIO(response.getvalue().decode("utf-8-sig")), delimiter=";"))


def listed(who, path, **query):
    return sorted(message.id for message in who.browser.get(path, query).context["page"].items)


def exported(who, path, **query):
    return [int(row["ID"]) for row in rows_of(who.browser.get(f"{path}export/", query))]


def said(who, path, **fields):
    messages = who.browser.post(path, fields, follow=True).context["messages"]
    return [(message.level_tag, str(message)) for message in messages]


def question_of(who, path, action):
    form = next(form for form in forms_on(who.browser.get(path)) if form.url.endswith(action))
    return form.element.get("data-confirm").replace("\xa0", " ")


def test_an_export_has_the_rows_that_its_page_has(shop):
    send, courier = shop.send(phones(10)), Courier()
    ids = list(send.messages.order_by("id").values_list("id", flat=True))
    courier.claim()
    failures = {Outcome("failed", "number_refused"): ids[:1], Outcome("undelivered"): ids[1:3]}
    courier.record(refused=failures | {Outcome("expired"): ids[3:4]})
    other = shop.send().messages.get().id
    for path in ("/messages/", f"/sends/{send.id}/"):
        for query, expected in (
            ({"status": "undelivered"}, ids[1:3]),
            ({"status": "failures"}, ids[:4]),
            ({"status": "failures", "to": phones(10)[1]}, ids[1:2]),
            ({"until": "2020-01-01"}, []),
        ):
            assert listed(shop, path, **query) == exported(shop, path, **query) == expected
        assert "export/?status=failures&amp;format=csv" in shop.browser.get(path, {"status": "failures"}).text
    assert exported(shop, "/messages/") == [*ids, other]
    assert len(rows_of(shop.api.get(f"/sends/{send.id}/export", format="csv", status="failures"))) == 4
    assert [row["Net cost"] for row in rows_of(shop.browser.get("/messages/export/"))] == ["0"] * 4 + ["0,16"] * 7


def test_a_message_is_shown_filtered_and_exported_under_one_time(shop, clock):
    clock("2027-10-30 10:00")
    PoolNumber.objects.create(number="+48790000001")
    send_id = shop.api.post("/sends", to=[PHONE], text="Later", send_at="2027-11-03T09:00").json()["id"]
    message = Message.unscoped.get(send=send_id)

    def assert_dated(shown, in_file):
        assert shown in shop.browser.get("/messages/").text
        assert [row["Time"] for row in rows_of(shop.browser.get("/messages/export/"))] == [in_file]
        assert listed(shop, "/messages/", since="2027-11-01") == [message.id]
        assert listed(shop, "/messages/", until="2027-10-31") == []

    assert_dated("3 Nov 2027, 09:00", "2027-11-03 09:00:00")
    Message.unscoped.update(due_at=None)  # As the first release stored it.
    sql.rows(import_module("messaging.sends.migrations.0005_message_time").NOTE_WHEN_DUE)
    assert_dated("3 Nov 2027, 09:00", "2027-11-03 09:00:00")
    assert exported(shop, "/reports/", since="2027-11-01", until="2027-11-30") == []
    clock("2027-11-03 09:05")
    start_what_is_due()
    Courier().deliver_all()
    assert_dated("3 Nov 2027, 09:05", "2027-11-03 09:05:00")
    assert exported(shop, "/reports/", since="2027-11-01", until="2027-11-30") == [message.id]
    Courier().hear(PHONE, "+48790000001", "Thanks")
    assert "30 Oct" not in shop.browser.get(f"/inbox/{Conversation.unscoped.get().id}/").text


def test_a_period_that_ends_before_it_begins_is_refused(shop):
    for path in ("/messages/", "/reports/", f"/sends/{shop.send().id}/"):
        for address in (path, f"{path}export/"):
            page = shop.browser.get(address, {"since": "2027-03-02", "until": "2027-03-01"}, follow=True)
            assert "The last day is before the first." in page.text
        for year in ("0001", "9999"):
            assert exported(shop, path, since=f"{year}-01-01", until=f"{year}-12-31") == []


def test_steering_too_late_says_that_the_messages_left_and_are_charged(shop):
    send = shop.send(phones(3))
    Courier().deliver_all()
    too_late = "This send has ended already, so nothing has changed."
    for action in ("cancel", "pause", "resume", "spread"):
        assert said(shop, f"/sends/{send.id}/{action}/", spread_minutes=15) == [
            ("warning", f"{too_late} Messages that had left, and are charged: 3.")
        ]
    for action in ("cancel", "resume"):
        assert said(shop, f"/sends/held/{action}/") == [
            ("warning", "No send is held any longer, so nothing has changed.")
        ]


def test_cancelling_asks_about_what_waits_and_says_what_it_stopped(shop):
    send, courier = shop.send([*phones(2), "+48790100200", "+48790100201", "+48790100202"], "Sale"), Courier()
    courier.accept(courier.claim(room=1), "delivered")
    left = shop.statuses().count("delivered")
    assert 0 < left < 5
    assert f"“Sale” for good? Messages that have yet to leave: {5 - left}." in question_of(
        shop, f"/sends/{send.id}/", "/cancel/"
    )
    ((level, text),) = said(shop, f"/sends/{send.id}/cancel/")
    assert level == "success"
    assert text.endswith(f"and are charged: {left}. Not sent, at no cost: {5 - left}.")


def test_starting_a_held_send_asks_with_its_recipients_and_cost(shop, clock):
    clock("2027-10-30 10:00")
    send_id = shop.api.post("/sends", to=phones(3), text="Later", send_at="2027-11-03T09:00").json()["id"]
    clock("2027-11-20 10:00")
    start_what_is_due()
    expected = "Let 1 held send go? New recipients: 3. Net cost: PLN 0.48."
    assert question_of(shop, f"/sends/{send_id}/", "/resume/") == expected
    assert question_of(shop, "/sends/?held=1", "/resume/") == expected


def test_the_pace_of_a_spread_send_is_changed_only_by_choosing_one(shop):
    send = shop.send(phones(10), spread_minutes=60)
    assert "Spread over time, until about" in shop.browser.get(f"/sends/{send.id}/").text
    form = open_form(shop.browser, f"/sends/{send.id}/", "spread_minutes")
    assert "Choose a pace from the list." in form.send(follow=True).text
    assert Send.unscoped.get().interval == 360
    form.send(spread_minutes=0)
    assert Send.unscoped.get().interval == 0


def test_the_panel_refuses_a_template_that_the_api_still_takes(shop):
    for _ in range(2):
        stored = shop.api.post("/templates", name="Promo", text="{{rabat}}").json()
    page = shop.browser.post("/templates/", {"name": "PROMO", "text": "{{imie}} {{rabat}}"}).text
    assert "There is a template with this name already." in page
    assert "There is no field {{rabat}}." in page
    assert (
        shop.browser.post("/templates/", {"name": "Nowy", "text": "{{imię|Pani}} {{unsubscribe}}"}).status_code == 302
    )
    form = open_form(shop.browser, f"/templates/{stored['id']}/", "name")
    shop.api.patch(f"/templates/{stored['id']}", name="Colleague's")
    form.send(text="{{rabat}}!")
    assert TextTemplate.unscoped.values_list("name", "text").get(id=stored["id"]) == ("Colleague's", "{{rabat}}!")


@pytest.mark.parametrize(("rights", "may_read"), [(["view_send"], False), (["view_send", "change_send"], True)])
def test_staff_who_may_only_view_can_neither_read_nor_search_a_one_time_code(shop, rights, may_read):
    code = shop.api.client.post("/compat/smsapi/mfa/codes", {"phone_number": PHONE}).json()["code"]
    user = User.objects.create_user("viewer@example.com", is_staff=True)
    user.user_permissions.set(Permission.objects.filter(codename__in=rights))
    browser, path = browser_of(user), "/admin/sends/send/"
    for address in (path, f"{path}{Send.unscoped.get().id}/change/"):
        assert f"Kod: {code if may_read else '••••'}" in browser.get(address).text
    assert len(browser.get(path, {"q": code}).context["cl"].result_list) == may_read


def test_deleting_what_a_waiting_send_uses_is_asked_with_its_name(shop, clock):
    clock("2027-10-30 10:00")
    shop.allow_mms().load("Telefon;Miasto\n500600700;Łódź", group="Klienci & Co")
    later = {"groups": ["Klienci & Co"], "send_at": "2027-11-03T09:00"}
    unused = question_of(shop, "/senders/", "/remove/")
    text = shop.api.post("/sends", text="Z {{miasto}}", sender="Sklep", **later).json()["id"]
    mms = shop.api.post("/sends", type="mms", files=[shop.upload(picture(1))["id"]], **later).json()["id"]
    assert "held" not in unused
    for path in ("/senders/", "/contacts/fields/"):
        assert question_of(shop, path, "/remove/").endswith(f"will be held: Send no. {text}.")
    assert question_of(shop, "/groups/", "/remove/") == (
        "Delete the group “Klienci & Co” for good? Its contacts stay. "
        f"These use it, and will be held: Send no. {text}, Send no. {mms}."
    )
    assert question_of(shop, "/files/", "/remove/").endswith(f"will still go with it: Send no. {mms}.")


def test_a_send_s_page_says_when_it_really_leaves(shop, clock):
    clock("2027-10-20 10:00")
    shop.browser.post("/settings/", {"limit_hours": "on", "hours_from": "08:00", "hours_until": "20:00"})
    send = shop.api.post("/sends", to=phones(4), text="Hi", send_at="2027-10-21T06:30", spread_minutes=60).json()
    page = shop.browser.get(f"/sends/{send['id']}/").text
    assert "21 October 2027, 08:00, when your sending hours begin" in page
    assert "until about 21 October 2027, 09:00" in page
    assert "21 Oct 2027, 08:00" in shop.browser.get("/sends/").text
