"""Whatever is done to sends, in whatever order, each accepted message ends once and the books add up."""

import contextlib
import itertools
from collections import Counter
from datetime import timedelta

import pytest
import time_machine
from django.db import transaction
from django.utils import timezone
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule, run_state_machine_as_test

from accounts.models import ApiToken
from billing.ledger.models import Account
from messaging.dispatch.results import Leftover
from messaging.dispatch.sweep import sweep
from messaging.duties import Review
from messaging.sends.admitting.content import SendRequest
from messaging.sends.models import OPEN, PARKED, Message, Send, SendStatus, Slice
from messaging.sends.queueing.models import Batch
from messaging.sends.steering import control
from messaging.sends.steering.editing import editable_fields
from messaging.sends.writing import storing
from panel.errors import Refusal
from tests.cast import Courier, assert_books_add_up, expand_slices, start_what_is_due

NUMBERS = ["+48500000001", "+48603000002", "+48500000003", "+48790000004", "+48603000005"]
numbers = st.integers(0, 5)
recipients = st.lists(st.sampled_from(NUMBERS), min_size=1, unique=True)
EDITABLE = {"status__in": OPEN, "started_at": None}
RUNNING = {"status": SendStatus.SENDING}
WAITING = {"status__in": PARKED}
UNFINISHED = {"status__in": OPEN}


def given_a_send(conditions):
    """So that few steps are spent on what can only be refused."""
    return precondition(lambda machine: Send.unscoped.filter(**conditions).exists())


class Sends(RuleBasedStateMachine):
    def __init__(self, shop, seen):
        super().__init__()
        self.shop, self.seen, self.serial = shop, seen, itertools.count()
        self.undo = contextlib.ExitStack()
        self.undo.enter_context(transaction.atomic())
        self.clock = self.undo.enter_context(time_machine.travel(timezone.now(), tick=False))
        self.token, self.is_suspended = shop.new_token().row, False
        self.courier, self.review, self.held_by_bind = Courier(), Review(), []
        self.suspensions = 0
        self.texts = {}  # What each accepted recipient of each send must get.
        self.left = []  # (message id, text), as the carrier got them.

    @contextlib.contextmanager
    def trying(self, action):
        try:
            yield
        except Refusal as refusal:
            self.seen[f"{action}: {refusal.code}"] += 1
        else:
            self.seen[action] += 1

    def one_of(self, number, **conditions):
        fitting = list(Send.unscoped.filter(**conditions).order_by("id"))
        return fitting[number % len(fitting)]

    @initialize(to=recipients)
    def begin(self, to):
        self.send(to, 0, 30)
        self.send(NUMBERS, 20, 0)
        self.send(NUMBERS, 500, 30)
        control.pause(self.send(NUMBERS[:3], 0, 0))

    @rule(to=recipients, ahead=st.sampled_from([0, 20]), spread=st.sampled_from([0, 30]))
    def send_or_schedule(self, to, ahead, spread):
        with self.trying("schedule" if ahead else "send"):
            self.send(to, ahead, spread)

    def send(self, to, ahead, spread):
        texts = [f"Text {next(self.serial)}" for _ in to]
        send_at = timezone.now() + timedelta(minutes=ahead) if ahead else None
        send = self.shop.send(to, texts=texts, token=self.token, send_at=send_at, spread_minutes=spread)
        self.texts[send.id] = dict(zip(to, texts, strict=True))
        return send

    @given_a_send(EDITABLE)
    @rule(number=numbers, to=recipients, ahead=st.sampled_from([20, 0]))
    def edit(self, number, to, ahead):
        send = self.one_of(number, **EDITABLE)
        changes = {"to": to, "send_at": timezone.now() + timedelta(minutes=ahead) if ahead else None}
        with self.trying("edit"):
            control.change(send, SendRequest(**editable_fields(send) | changes), token=self.token)
            self.texts[send.id] = {phone: self.texts[send.id][phone] for phone in to}

    @given_a_send(RUNNING)
    @rule(number=numbers)
    def pause(self, number):
        with self.trying("pause"):
            control.pause(self.one_of(number, **RUNNING))

    @given_a_send(WAITING)
    @rule(number=numbers)
    def resume(self, number):
        with self.trying("resume"):
            control.resume(self.one_of(number, **WAITING), token=self.token)

    @given_a_send(UNFINISHED)
    @rule(number=numbers)
    def cancel(self, number):
        with self.trying("cancel"):
            control.cancel(self.one_of(number, **UNFINISHED))

    @precondition(lambda machine: Send.unscoped.filter(token=machine.token, **UNFINISHED).exists())
    @rule()
    def revoke(self):
        ApiToken.unscoped.filter(id=self.token.id).update(revoked_at=timezone.now())
        self.token = self.shop.new_token().row
        self.seen["revoke"] += 1

    @precondition(lambda machine: machine.is_suspended or machine.suspensions < 2)
    @rule(is_noticed_late=st.booleans())
    def suspend_or_restore(self, is_noticed_late):
        self.is_suspended = not self.is_suspended
        self.suspensions += self.is_suspended
        self.shop.set_contract(status="suspended" if self.is_suspended else "active")
        self.seen["suspend"] += 1
        if not is_noticed_late:
            self.review()

    @rule(minutes=st.sampled_from([0, 10, 25, 400]))
    def let_time_pass(self, minutes):
        self.clock.shift(timedelta(minutes=minutes))
        start_what_is_due()
        expand_slices()
        self.review()

    @rule(room=st.integers(1, 4), is_submitted=st.booleans())
    def work_as_a_bind(self, room, is_submitted):
        """Finish with what was claimed before, and claim more."""
        if is_submitted:
            self.left += [(each.id, each.text) for each in self.courier.accept(self.held_by_bind, "delivered")]
        else:
            self.courier.record(batches={batch.id: Leftover.RETURN for batch in self.held_by_bind})
        self.held_by_bind = self.courier.claim(room)
        for batch in self.held_by_bind:
            send = Send.unscoped.get(id=batch.send_id)
            assert (send.status, send.token.revoked_at, self.is_suspended) == (SendStatus.SENDING, None, False)

    def teardown(self):
        with self.undo:
            try:
                self.let_everything_end()
                self.check_the_end()
            finally:
                transaction.set_rollback(True)

    def let_everything_end(self):
        self.work_as_a_bind(0, is_submitted=True)
        self.shop.set_contract(status="active")
        self.is_suspended = False
        for _ in range(3):
            self.review()
            for send in Send.unscoped.filter(status__in=[SendStatus.HELD, SendStatus.PAUSED]):
                self.seen[f"held: {send.hold}"] += 1
                try:
                    control.resume(send, token=self.token)
                except Refusal as refusal:
                    assert refusal.status == 402
                    control.cancel(send)
            self.let_time_pass(300)
            sweep()
            self.left += [(each.id, each.text) for each in self.courier.deliver_all()]

    def check_the_end(self):
        messages = list(Message.unscoped.select_related("send"))
        accepted = [(send_id, *each) for send_id, texts in self.texts.items() for each in texts.items()]
        assert sorted((each.send_id, each.phone, each.text) for each in messages) == sorted(accepted)
        assert sorted(self.left) == sorted((each.id, each.text) for each in messages if each.status == "delivered")
        assert all(each.status == "delivered" or each.status == each.send.status == "cancelled" for each in messages)
        assert not (Send.unscoped.filter(status__in=OPEN) or Batch.unscoped.all() or Slice.unscoped.all())
        assert not Account.unscoped.exclude(reserved=0)
        assert_books_add_up()


@pytest.mark.slow
def test_each_accepted_message_ends_once_with_its_own_text(company, monkeypatch):
    monkeypatch.setattr(storing, "MAX_STORED_AT_ONCE", 2)
    shop, seen = company(balance="3.20"), Counter()
    limits = settings(max_examples=40, stateful_step_count=25, suppress_health_check=list(HealthCheck))
    run_state_machine_as_test(lambda: Sends(shop, seen), settings=limits)
    actions = {"send", "schedule", "edit", "pause", "resume", "cancel", "revoke", "suspend"}
    assert actions | {"held: token", "held: contract"} <= seen.keys(), str(seen)
