"""An edit in the composer changes only what its user changed, and says what is gone."""

import dataclasses
from datetime import timedelta

import pytest
from django.utils import timezone

from messaging.contacts.models import Field, Group
from messaging.files.models import MediaFile
from messaging.schedules.models import Schedule
from messaging.schedules.uses import uses_of
from messaging.senders.models import Sender
from messaging.sends.admitting.content import SendRequest
from messaging.sends.models import Send
from tests.browsing import form_with, open_form
from tests.cast import PHONE, Courier, mails, picture, start_what_is_due
from tests.messaging.sends.reading import words
from tests.messaging.test_schedules import daily, local

ALA, OLA, ULA = "+48500600700", "+48600100200", "+48790100200"


@pytest.fixture
def people(shop, time_machine):
    """It is Ala's birthday. All three are in Klienci, and Ula is also in VIP."""
    time_machine.move_to(local("2027-03-10 07:00"), tick=False)
    shop.load(f"Telefon;Imię;Urodziny\n{ALA};Ala;10.03.1990\n{OLA};Ola;20.03.1990\n{ULA};Ula;", group="Klienci")
    shop.load(ULA, group="VIP")
    shop.groups = dict(Group.unscoped.values_list("name", "id"))
    return shop


def later():
    return timezone.now() + timedelta(hours=1, seconds=30)


def fall_due(time_machine):
    time_machine.shift(timedelta(hours=1, minutes=1))
    start_what_is_due()


def editor(who, send):
    return open_form(who.browser, f"/sends/{send.id}/edit/", "text")


def confirm(review):
    return form_with(review, "confirmed_cost").send(follow=True, step="confirm")


def stored(send):
    send.refresh_from_db()
    return send.request, send.send_at


def test_held_birthday_wishes_still_go_only_to_whose_birthday_it_is(people, time_machine):
    wishes = {"groups": ["Klienci"], "text": "Sto lat", "sender": "Sklep"}
    daily(people, repeat="anniversary", date_field="birthday", send=wishes)
    Sender.unscoped.all().delete()
    fall_due(time_machine)
    review = editor(people, Send.unscoped.get()).send(type="eco", when="now")
    assert "Only contacts whose “Urodziny” falls on 10 March Recipients 1" in words(review)
    assert "Recipients: 1 (groups: Klienci; only: contacts whose" in words(confirm(review))
    assert [each.phone for each in Courier().deliver_all()] == [ALA]


def test_an_edit_keeps_every_field_of_the_request_that_it_did_not_change(people):
    people.allow_mms()
    files = [people.upload(picture(1), f"{name}.png")["id"] for name in "ab"]
    MediaFile.unscoped.filter(id=files[0]).update(is_listed=False)
    tomorrow = (timezone.now() + timedelta(days=1)).isoformat()
    own = {"references": ["a", "b"], "times": [tomorrow, ""], "validities": ["", tomorrow], "texts": ["A", "B"]}
    requests = [
        {"text": "\nA\r\nB ", "sender": "sklep", "spread_minutes": 45, "flash": True, "express": True, "literal": True},
        {"text": "A", "sender": "Sklep", "wap_url": "https://example.com", "reference": "r", "endpoint": 7},
        {"to": [PHONE, PHONE, "1, 2"], "allow_duplicates": True, "drop_marks": True, "source": "+48799000001"},
        {"to": [ALA, OLA], "text": "", **own},
        {"type": "mms", "subject": "Kot", "files": files},
        {"groups": [people.groups["Klienci"]], "exclude_groups": [people.groups["VIP"]], "resolve_now": True},
        {"all_contacts": True, "anniversary": ["birthday", "2027-03-10"]},
        {"to": [], "again_of": (earlier := people.send()).id},
    ]
    people.api.delete(f"/sends/{earlier.id}")
    tried = {name for request in requests for name in request} | {"send_at"}
    assert tried == {field.name for field in dataclasses.fields(SendRequest)}
    for request in requests:
        send = people.send(send_at=later(), **request)
        before, send_at = stored(send)
        assert editor(people, send).send(step="confirm").status_code == 302, request
        assert (stored(send), send.user) == ((before, send_at), None)
        editor(people, send).send(step="confirm", spread_minutes=15)
        assert stored(send) == (before | {"spread_minutes": 15}, send_at)


def test_a_deleted_exclusion_and_sender_are_named_and_stay_until_the_user_removes_them(people, time_machine):
    audience = {"groups": [people.groups["Klienci"]], "exclude_groups": [people.groups["VIP"]]}
    send = people.send([], sender="Sklep", send_at=later(), **audience)
    assert "Excluded groups VIP" in words(editor(people, send).send())
    people.api.delete(f"/groups/{people.groups['VIP']}")
    fall_due(time_machine)
    assert "Pomijana grupa „VIP” została usunięta" in mails()[-1].get_content()
    assert "“VIP” has been deleted" in people.api.post(f"/sends/{send.id}/resume").json()["detail"]
    Sender.unscoped.update(name="Inny")
    opened = people.browser.get(f"/sends/{send.id}/edit/")
    refused = form_with(opened, "text").send(when="now", step="confirm")
    for page in (opened, refused):
        for said in ("excluded group “VIP” has been deleted", "VIP (deleted)", "“Sklep” is not approved"):
            assert said in words(page)
    assert people.statuses() == []
    confirm(form_with(refused, "text").send(exclude_groups=[], sender="Inny"))
    assert len(Courier().deliver_all()) == 3


def test_a_group_that_is_deleted_while_a_new_send_is_written_is_not_dropped(people):
    form = open_form(people.browser, f"/send/?group={people.groups['Klienci']}", "text")
    people.api.delete(f"/groups/{people.groups['VIP']}")
    refused = form.send(text="Hej", exclude_groups=people.groups["VIP"], step="confirm")
    assert "can no longer be left out" in words(form_with(refused, "text").send(step="confirm"))
    assert not Send.unscoped.exists()


def test_a_stale_form_keeps_a_colleague_s_change_also_one_made_during_the_review(people):
    send = people.send([], "Stara", groups=[people.groups["Klienci"]], send_at=later())
    first, second = editor(people, send), editor(people, send)
    people.api.patch(f"/sends/{send.id}", exclude_groups=["VIP"])
    review = first.send(text="Nowa")
    people.api.patch(f"/sends/{send.id}", flash=True, literal=True)
    confirm(review)
    assert "Somebody changed this to “Nowa”" in words(second.send(text="Inna", step="confirm"))
    request, _send_at = stored(send)
    assert (request["text"], request["exclude_groups"]) == ("Nowa", [people.groups["VIP"]])
    assert (request["flash"], request["literal"]) == (True, True)


def test_the_api_lists_a_schedule_s_deleted_group_so_that_sending_it_back_does_not_drop_it(people):
    address = f"/schedules/{daily(people, send={'to': [ALA], 'exclude_groups': ['VIP'], 'text': 'Hej'})['id']}"
    people.api.delete(f"/groups/{people.groups['VIP']}")
    send = people.api.get(address).json()["send"]
    assert send["exclude_groups"] == ["VIP"]
    assert people.api.patch(address, send=send).json()["code"] == "unknown_group"
    assert "“VIP” has been deleted" in people.api.patch(address, time="09:00").json()["detail"]


def test_an_edit_of_a_schedule_keeps_its_other_fields_and_a_colleague_s_changes(people):
    made = daily(people, time="08:00:30", send={"to": [PHONE], "text": "Hej", "drop_marks": True, "spread_minutes": 45})
    url = f"/schedules/{made['id']}/edit/"
    before = Schedule.unscoped.values().get()
    form = open_form(people.browser, url, "text")
    confirm(form.send())
    assert Schedule.unscoped.values().get() == before
    form = open_form(people.browser, url, "text")
    people.api.patch(f"/schedules/{made['id']}", ends_on="2028-01-01", is_active=False)
    assert "It is paused" in words(confirm(form.send(text="Nowa")))
    after = Schedule.unscoped.get()
    assert after.request == before["request"] | {"text": "Nowa"}
    assert (after.time, str(after.ends_on), after.is_active) == (before["time"], "2028-01-01", False)


def test_listed_numbers_get_their_details_as_of_the_start_and_keep_their_ids(people, time_machine):
    send = people.send([ALA, OLA], "Hej {{first_name}}", send_at=later())
    ids = dict(send.messages.values_list("phone", "id"))
    people.load(f"Telefon;Imię\n{ALA};Alicja")
    fall_due(time_machine)
    assert [(each.id, each.text) for each in Courier().deliver_all()] == [
        (ids[ALA], "Hej Alicja"),
        (ids[OLA], "Hej Ola"),
    ]
    assert people.money() == ("99.68", "0.00")


def test_what_uses_a_field_group_sender_or_file_is_listed(people):
    file = people.allow_mms().upload(picture(1))["id"]
    daily(people, repeat="anniversary", date_field="birthday", send={"groups": ["Klienci"], "text": "Sto lat"})
    text = people.send(text="{{ Birthday }}", sender="sklep", exclude_groups=[people.groups["VIP"]], send_at=later())
    mms = people.send(text="{{birthday}}", literal=True, type="mms", files=[file], send_at=later())
    people.deliver(1, sender="Sklep")
    uses = uses_of(people.customer)
    found = [
        uses.of_field("birthday"),
        *(uses.of_group(people.groups[name]) for name in ("Klienci", "VIP")),
        uses.of_sender("Sklep"),
        uses.of_file(file),
    ]
    wishes = f"/calendar/#schedule-{Schedule.unscoped.get().id}"
    text, mms = f"/sends/{text.id}/", f"/sends/{mms.id}/"
    assert [[use.url for use in each] for each in found] == [[wishes, text], [wishes], [text], [text], [mms]]


def test_a_held_run_and_the_calendar_name_the_deleted_field(people, time_machine):
    daily(people, repeat="anniversary", date_field="birthday", send={"groups": ["Klienci"], "text": "Sto lat"})
    daily(people, send={"to": [ALA], "text": "{{birthday}}"})
    Field.unscoped.all().delete()
    calendar = words(people.browser.get("/calendar/"))
    assert "no longer have the date field “birthday”" in calendar
    assert "the field {{birthday}}" in calendar
    fall_due(time_machine)
    first, second = (mail.get_content() for mail in mails()[-2:])
    assert "pola z datą „birthday”" in first
    assert "pole {{birthday}}" in second
