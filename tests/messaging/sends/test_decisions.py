"""What staff or an owner decide reaches the sends that are stored already."""

from datetime import timedelta

import pytest
from django.utils import timezone

from accounts.models import ApiToken, User
from billing.contracts import endings, lifecycle
from billing.offers.models import Term
from messaging.dispatch.flow import Flow
from messaging.dispatch.sweep import sweep
from messaging.duties import Review
from messaging.schedules.models import Schedule
from messaging.senders.models import Sender
from messaging.senders.rules import decide
from messaging.sends.models import Send
from messaging.sends.steering import control
from tests.cast import PHONE, Courier, assert_books_add_up, mails, start_what_is_due
from tests.plain import eventually, phones


class Scene:
    """A send of ten messages by a token or a colleague, and the decisions that can be taken about it."""

    def __init__(self, shop, decision):
        self.shop, self.decision = shop, decision
        self.member, self.api = shop.colleague("sender"), shop.new_token()
        author = {"token": self.api.row} if decision == "revoke" else {"user": self.member.user}
        self.send = shop.send(phones(10), sender="Sklep", **author)

    def decide(self):
        shop, member = self.shop, self.member
        {
            "suspend": lambda: lifecycle.move(shop.contract, "suspended"),
            "restrict": lambda: lifecycle.move(shop.contract, "restricted"),
            "reject": lambda: decide(Sender.objects.of(shop.customer).get(), "rejected"),
            "revoke": lambda: shop.browser.post(f"/tokens/{self.api.row.id}/revoke/"),
            "remove": lambda: shop.browser.post(f"/users/{member.id}/remove/"),
            "demote": lambda: shop.browser.post(f"/users/{member.id}/role/", {"role": "viewer"}),
            "deactivate": lambda: User.objects.filter(id=member.user_id).update(is_active=False),
            "delete": lambda: member.user.delete(),
            "terminate": lambda: endings.terminate(shop.contract, "spam"),
            "block": lambda: control.block(self.send),
            "cancel": lambda: control.cancel(self.send),
            "pause": lambda: control.pause(self.send),
        }[self.decision]()

    def state(self):
        return Send.unscoped.values_list("status", "hold").get(id=self.send.id)


HOLDS = {
    **dict.fromkeys(("suspend", "restrict"), "contract"),
    "reject": "sender",
    "revoke": "token",
    **dict.fromkeys(("remove", "demote", "deactivate", "delete"), "user"),
}


@pytest.mark.parametrize("is_reviewed", [True, False], ids=["by the review", "by a bind"])
@pytest.mark.parametrize("decision", HOLDS)
def test_a_decision_holds_the_rest_until_someone_entitled_resumes_it(shop, decision, is_reviewed):
    scene, courier, review = Scene(shop, decision), Courier(), Review()
    courier.accept(courier.claim(4))
    review()
    scene.decide()
    if is_reviewed:
        review()
        assert scene.state() == ("held", HOLDS[decision])
    assert (courier.claim(), scene.state()) == ([], ("held", HOLDS[decision]))
    assert len(shop.subjects("Twoje wysyłki zostały")) == 1

    if HOLDS[decision] in ("contract", "sender"):
        assert shop.api.post(f"/sends/{scene.send.id}/resume").status_code in (403, 422)
        shop.set_contract(status="active")
        Sender.unscoped.update(status="approved")
        sweep()
        assert courier.claim() == []
    shop.browser.post(f"/sends/{scene.send.id}/resume/")
    review()
    assert [message.phone for message in courier.deliver_all()] == phones(10)[4:]
    assert shop.money() == ("98.40", "0.00")
    assert_books_add_up()


@pytest.mark.parametrize("is_reviewed", [True, False], ids=["by the review", "by a bind"])
def test_a_termination_for_abuse_ends_every_send_at_no_charge(shop, is_reviewed, time_machine):
    scene, courier = Scene(shop, "terminate"), Courier()
    scheduled = shop.send(send_at=timezone.now() + timedelta(seconds=1))
    courier.accept(courier.claim(4))
    scene.decide()
    if is_reviewed:
        Review()()
    time_machine.move_to(scheduled.send_at)
    start_what_is_due()
    assert courier.claim() == []
    sweep()
    assert shop.listed("/sends", "status") == [("blocked",)] * 2
    assert (shop.statuses(), shop.money()) == (["sent"] * 4 + ["failed"] * 7, ("99.36", "0.00"))
    assert (shop.contract.status, shop.contract.ends_on) == ("active", timezone.localdate())
    assert shop.api.post("/sends", to=[PHONE], text="a").json()["code"] == "contract_not_active"
    assert_books_add_up()

    endings.withdraw(shop.contract, by_staff=True)
    assert shop.api.post("/sends", to=[PHONE], text="a").status_code == 202


def test_another_termination_and_a_token_s_expiry_stop_nothing(shop):
    scene = Scene(shop, "revoke")
    ApiToken.unscoped.update(expires_at=timezone.now())
    endings.terminate(shop.contract, "impossibility")
    Review()()
    assert (len(Courier().deliver_all()), scene.state()) == (10, ("done", ""))


def test_a_short_suspension_leaves_a_later_send_scheduled(shop):
    send = shop.send(send_at=timezone.now() + timedelta(days=30))
    shop.set_contract(status="suspended")
    Review()()
    assert Send.unscoped.get(id=send.id).status == "scheduled"


def test_staff_lift_only_their_own_hold(shop):
    scene = Scene(shop, "revoke")
    control.hold(scene.send)
    scene.decide()
    control.resume(scene.send, by_staff=True)
    assert (scene.state(), Courier().claim()) == (("held", "token"), [])


def test_a_revoked_token_s_schedules_are_paused_until_somebody_takes_them_over(shop):
    api = shop.new_token()
    for _ in range(2):
        schedule = api.post("/schedules", send={"to": [PHONE], "text": "a"}, repeat="daily", time="10:00").json()
    later = shop.send(send_at=timezone.now() + timedelta(days=30), token=api.row)
    shop.browser.post(f"/tokens/{api.row.id}/revoke/")
    Schedule.unscoped.update(next_run_at=timezone.now())
    start_what_is_due()
    assert shop.listed("/schedules", "is_active") == [(False,)] * 2
    assert len(shop.subjects("cykliczne")) == 1
    Review()()
    assert shop.listed("/sends", "id", "hold") == [(later.id, "token")]

    shop.browser.post(f"/schedules/{schedule['id']}/resume/")
    Review()()
    Schedule.unscoped.filter(is_active=True).update(next_run_at=timezone.now())
    start_what_is_due()
    assert len(Courier().deliver_all()) == 1


@pytest.mark.parametrize("is_scheduled", [True, False])
def test_an_email_is_held_once_staff_switch_email_off(shop, is_scheduled, time_machine):
    shop.api.post("/contacts", phone=PHONE, email="anna@example.com")
    soon = timezone.now() + timedelta(seconds=5)
    shop.send(["anna@example.com"], type="email", subject="Hej", send_at=soon if is_scheduled else None)
    Term.objects.create(contract=shop.contract, name="email_sending", value="no", valid_from="2020-01-01")
    time_machine.move_to(soon)
    start_what_is_due()
    assert (Courier().claim(), shop.listed("/sends", "status")) == ([], [("held",)])


def test_all_held_sends_are_resumed_or_cancelled_together_with_one_email(shop, company):
    neighbour = company()
    for who in (shop, shop, shop, neighbour):
        who.send()
        who.set_contract(status="suspended")
        Review()()
        who.set_contract(status="active")
    control.hold(shop.send())
    assert len([mail for mail in mails(shop.owner.email) if "/sends/?held=1" in mail.get_content()]) == 1
    assert "3 sends are held" in shop.browser.get("/sends/").text
    shop.browser.post("/sends/held/resume/")
    assert len(Courier().deliver_all()) == 3
    neighbour.browser.post("/sends/held/cancel/")
    assert (shop.statuses()[-1], neighbour.statuses()) == ("queued", ["cancelled"])


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize(
    ("decision", "rest"),
    [
        ("suspend", "queued"),
        ("revoke", "queued"),
        ("pause", "queued"),
        ("terminate", "failed"),
        ("cancel", "cancelled"),
    ],
)
def test_a_bind_gives_back_what_it_holds_but_has_not_submitted(shop, carrier, worker, monkeypatch, decision, rest):
    recalled, recall = set(), Flow.recall
    monkeypatch.setattr(Flow, "recall", lambda flow, send_ids: (recall(flow, send_ids), recalled.update(send_ids)))
    smsc = carrier(window=3)
    smsc.on_submit = lambda submit: None
    scene = Scene(shop, decision)
    worker()
    eventually(lambda: len(smsc.submits) == 3)
    scene.decide()
    eventually(lambda: recalled)
    for submit in smsc.submits:
        submit.deliver()
    eventually(lambda: sweep() or shop.statuses() == ["delivered"] * 3 + [rest] * 7)
    assert len(smsc.submits) == 3
    assert_books_add_up()


def test_taking_over_a_running_send_counts_against_the_new_author_s_limit(shop):
    scene = Scene(shop, "revoke")
    scene.decide()
    Review()()
    for limit, status in ((9, 402), (10, 200)):
        api = shop.new_token(monthly_limit=limit)
        assert api.post(f"/sends/{scene.send.id}/resume").status_code == status
    assert api.post("/sends", to=[PHONE], text="a").json()["code"] == "own_limit_exceeded"
