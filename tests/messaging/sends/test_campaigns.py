import uuid
from datetime import UTC, datetime, timedelta

import pytest
from django.utils import timezone

from messaging.sends.models import Message, Send, Slice
from messaging.sends.steering.starting import start_if_due
from messaging.sends.writing import storing
from messaging.text import wire
from tests.cast import PHONE, Courier, assert_books_add_up, expand_slices
from tests.plain import phones


@pytest.fixture
def people(shop):
    shop.load(
        "Telefon;Imię;Kod;Termin\n500600700;Łucja;007;15.03.2027\n600100200;;1;\n790100200;Šimon;{{phone}};", group="A"
    )
    shop.load("600100200\n601100200\n221234567", group="B")
    return shop


def texts():
    delivered = Courier().deliver_all()
    return {
        each.phone: wire.decode(b"".join(each.parts.payloads), wire.segment(each.parts, 1, 0).coding)
        for each in delivered
    }


def test_each_number_gets_it_once_less_excluded_groups(people):
    answer = people.api.post("/sends", to=["500 600 700", "602100200"], groups=["A", "B"], text="Hi").json()
    assert (answer["accepted"], answer["rejected"]) == (5, [{"to": "+48221234567", "code": "destination_not_priced"}])
    assert len(people.statuses()) == len(texts()) == 5
    answer = people.api.post("/sends/quote", to=["601100200"], groups=["A"], exclude_groups=["B"], text="Hi").json()
    assert (answer["accepted"], answer["left_out"]) == (2, {"excluded_group": 2})


def test_placeholders_are_filled_with_fallbacks_and_values_stay_text(people):
    people.api.post(
        "/sends", groups=["A"], to=["602100200"], sender="Sklep", text="{{ first_name | Kliencie }}/{{kod}}/{{termin}}"
    )
    assert texts() == {
        PHONE: "Łucja/007/15.03.2027",
        "+48600100200": "Kliencie/1/",
        "+48790100200": "Šimon/{{phone}}/",
        "+48602100200": "Kliencie//",
    }


def test_eco_drops_the_marks_of_values_too(people):
    people.api.post("/sends", groups=["A"], text="Hej {{imię}}!")
    assert sorted(texts().values()) == ["Hej !", "Hej Lucja!", "Hej Simon!"]


def test_each_recipient_pays_for_their_own_parts(people):
    body = {"groups": ["A"], "sender": "Sklep", "text": "a" * 140 + "{{first_name}}"}
    quoted = people.api.post("/sends/quote", **body).json()
    assert (quoted["parts"], quoted["encoding"], quoted["cost"]) == (3, "ucs2", "1.12")
    people.api.post("/sends", **body)
    assert sorted(len(each.parts) for each in Courier().deliver_all()) == [1, 3, 3]
    assert people.money() == ("98.88", "0.00")
    assert_books_add_up()
    long = people.api.post("/sends/quote", **body | {"text": "a" * 500 + "{{first_name}}"}).json()
    assert (long["accepted"], long["left_out"]) == (1, {"text_too_long": 2})


def test_what_is_refused_about_placeholders_and_groups(people, company):
    assert people.api.post("/sends", to=[PHONE], text="{{nope}}").json()["code"] == "unknown_placeholder"
    assert people.api.post("/sends", groups=["Z"], text="Hi").json()["code"] == "unknown_group"
    basic = company("abonament-500")
    assert basic.api.post("/sends", to=[PHONE], text="{{first_name}}").json()["code"] == "personalisation_not_in_plan"
    assert basic.api.post("/sends", to=[PHONE], text="{{first_name}}", literal=True).status_code == 202


@pytest.fixture
def large(people, monkeypatch):
    """A send whose messages a worker has yet to store."""
    monkeypatch.setattr(storing, "MAX_STORED_AT_ONCE", 1)
    send = people.api.post("/sends", groups=["A"], text="Hej {{first_name}}").json()
    assert (len(people.statuses()), Slice.unscoped.count()) == (1, 2)
    return send["id"]


def test_a_large_send_is_reserved_whole_and_ends_only_once_expanded(people, large):
    assert (people.api.get(f"/sends/{large}").json()["counts"], people.money()) == ({"queued": 3}, ("99.52", "0.48"))
    Courier().deliver_all()
    assert Send.unscoped.get().status == "sending"
    assert_books_add_up()
    expand_slices(), expand_slices()
    assert (len(texts()), Send.unscoped.get().status) == (2, "done")
    assert_books_add_up()


@pytest.mark.parametrize("text", ["Hej", "Hej {{phone}}"])
def test_a_large_group_gets_each_number_once_and_its_first_messages_at_once(company, text):
    shop, numbers = company(balance="2000"), phones(10_003)
    shop.load("\n".join(numbers), group="A")
    send = shop.api.post("/sends", groups=["A"], text=text).json()
    assert (send["accepted"], Message.unscoped.count()) == (10_003, 5000)
    expand_slices()
    stored = sorted(Message.unscoped.values_list("phone", "own_text"))
    assert stored == [(phone, None if text == "Hej" else f"Hej {phone}") for phone in numbers]
    assert_books_add_up()


def test_a_large_send_cancelled_before_it_is_expanded_is_released(people, large):
    people.api.delete(f"/sends/{large}")
    expand_slices()
    assert (people.statuses(), people.money()) == (["cancelled"] * 3, ("100.00", "0.00"))
    assert_books_add_up()


def test_a_paused_campaign_resumes_where_it_was(shop):
    send, courier = shop.send(phones(10)), Courier()
    courier.accept(courier.claim(4))
    assert shop.api.post(f"/sends/{send.id}/pause").json()["status"] == "paused"
    assert courier.claim() == []
    assert shop.api.post(f"/sends/{send.id}/resume").json()["counts"] == {"queued": 6, "sent": 4}
    assert [each.phone for each in courier.deliver_all()] == phones(10)[4:]


def test_a_customer_cannot_lift_a_staff_hold_by_pausing_or_editing(shop, staff):
    now, later = shop.send(), shop.send(send_at=timezone.now() + timedelta(days=1))
    staff.post("/admin/sends/send/", {"action": "hold_sends", "_selected_action": [now.id, later.id]})
    assert (
        shop.api.post(f"/sends/{now.id}/pause").status_code == shop.api.patch(f"/sends/{later.id}").status_code == 409
    )
    shop.api.post(f"/sends/{now.id}/spread", minutes=0)
    assert Courier().claim() == []


def test_a_campaign_is_spread_over_time_and_its_pace_can_change(shop, time_machine):
    time_machine.move_to(datetime(2027, 3, 10, 11, tzinfo=UTC), tick=False)
    send, courier = shop.send(phones(60), spread_minutes=60), Courier()

    def after(minutes):
        time_machine.shift(timedelta(minutes=minutes))
        return len(courier.deliver_all())

    assert [after(0), after(9)] == [1, 9]
    shop.api.post(f"/sends/{send.id}/pause")
    assert after(30) == 0
    shop.api.post(f"/sends/{send.id}/resume")
    assert after(9) == 10
    shop.api.post(f"/sends/{send.id}/spread", minutes=4)
    assert [after(1.95), after(2)] == [20, 20]


def test_a_scheduled_campaign_goes_to_the_group_as_it_is_then_and_can_be_changed_until_it_starts(people, time_machine):
    due = timezone.now() + timedelta(days=1)
    id = people.api.post("/sends", groups=["A"], text="Stara", send_at=due.isoformat()).json()["id"]
    assert people.api.patch(f"/sends/{id}", text="Nowa").json()["counts"] == {"scheduled": 3}
    people.load("602100200", group="A")
    time_machine.move_to(due)
    start_if_due(id)
    assert list(texts().values()) == ["Nowa"] * 4
    assert people.api.patch(f"/sends/{id}", text="Za pozno").json()["code"] == "send_started"


def test_a_send_whose_excluded_group_is_gone_is_held_not_sent_to_them(people, time_machine):
    due = timezone.now() + timedelta(days=1)
    id = people.api.post("/sends", groups=["A"], exclude_groups=["B"], text="Hi", send_at=due.isoformat()).json()["id"]
    people.api.delete(f"/groups/{people.api.get('/groups').json()['results'][0]['id']}")
    time_machine.move_to(due)
    start_if_due(id)
    assert (Send.unscoped.get().status, people.statuses()) == ("held", [])


def test_the_unreached_can_be_sent_to_again_once(people):
    id, courier = people.api.post("/sends", groups=["A"], text="Hej {{first_name}}").json()["id"], Courier()
    first = courier.accept(courier.claim(1), "delivered")[0].phone
    assert people.api.post(f"/sends/{id}/again").json()["code"] == "send_not_finished"
    courier.accept(courier.claim(1), "undelivered")
    people.api.delete(f"/sends/{id}")
    assert people.api.post(f"/sends/{id}/again").json()["accepted"] == 2
    assert people.api.post(f"/sends/{id}/again").json()["code"] == "already_sent_again"
    again = texts()
    assert first not in again
    assert all(text.startswith("Hej") and "{" not in text for text in again.values())


def test_the_review_shows_the_exact_figures_and_a_test_goes_to_one_number(people):
    people.api.post("/opt-outs", phone="790100200")
    group = people.api.get("/groups").json()["results"][1]["id"]
    form = {"groups": group, "type": "eco", "text": "Hej {{first_name}}", "key": uuid.uuid4()}
    review = people.browser.post("/send/", form).text
    for expected in ("Hej Lucja", "PLN\xa00.32", "1 × This person has opted out", "will see a gap in its place: 1"):
        assert expected in review
    assert not Send.unscoped.exists()
    people.browser.post("/send/", form | {"step": "test", "test_to": "602100200"})
    assert texts() == {"+48602100200": "Hej Lucja"}
    confirm = form | {"step": "confirm", "confirmed_cost": "0.32"}
    assert "so has the cost" in people.browser.post("/send/", confirm | {"confirmed_cost": "0.16"}).text
    people.browser.post("/send/", confirm), people.browser.post("/send/", confirm)
    assert len(Courier().deliver_all()) == 2
