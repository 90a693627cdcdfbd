"""Programs written against version 1 keep working. Each adapter is called here by its old name."""

import ast
import importlib
import subprocess
import sys
from datetime import timedelta
from decimal import Decimal
from pathlib import Path

import pytest
from django.db import connection
from django.utils import timezone

from billing.ledger.models import Account
from messaging.inbox.models import InboundMessage
from messaging.preferences.models import Preferences, preferences_of
from messaging.schedules.models import Schedule
from messaging.sends.admitting.content import SendRequest
from messaging.sends.admitting.quotes import quote
from messaging.sends.models import Quota, Send, Slice, TextTemplate
from messaging.sends.queueing.models import Batch
from messaging.sends.writing import storing
from panel import sql
from panel.celery import app
from panel.compat.names import MOVED
from panel.errors import Refusal
from tests.cast import PHONE, Courier, assert_books_add_up
from tests.messaging.sends.ways_in import Actor, direct_account, submit_sm
from tests.plain import phones


def old(name):
    module, _, attribute = name.rpartition(".")
    return getattr(importlib.import_module(module), attribute)


def quoted(who, **options):
    return quote(who.customer, SendRequest([PHONE], "Hello", **options))


def due(who):
    send = who.send(send_at=timezone.now() + timedelta(days=1))
    Send.unscoped.filter(id=send.id).update(send_at=timezone.now())
    return send


def test_every_old_name_resolves_and_every_adapter_is_called_here():
    source = Path(__file__).read_text()
    for module, names in MOVED.items():
        for name, target in names.items():
            value = old(f"{module}.{name}")
            is_adapter = target.startswith("panel.compat.") and callable(value) and name != "Wanted"
            assert not is_adapter or f'"{module}.{name}"' in source
    with pytest.raises(ImportError):
        from panel.sql import never_existed  # noqa: F401


def test_an_old_name_is_not_also_left_in_its_module():
    for module, names in MOVED.items():
        if origin := importlib.import_module(module).__spec__.origin:
            defined = {getattr(node, "name", None) for node in ast.parse(Path(origin).read_text()).body}
            assert not defined & names.keys()


def test_a_deleted_module_is_found_outside_django():
    program = "from panel.combining import Combiner; print(Combiner(lambda items: [2 * n for n in items])('key', 21))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "42\n"
    assert old("panel.combining.Combiner")(list)("key", 1) == 1


def test_the_old_writers(company):
    shop = company(balance="0.48")
    old("messaging.sends.accepting.store")(send := Send(customer=shop.customer), quoted(shop))
    assert (send.id, send.status) == (Send.unscoped.get().id, "sending")
    assert old("messaging.sends.shortcut.try_to_store")(Send(customer=shop.customer), quoted(shop))
    group = [(Send(customer=shop.customer), quoted(shop)) for _ in range(2)]
    assert old("messaging.sends.shortcut.store_group")(group) == [True, False]
    assert_books_add_up()


def test_the_old_gateway_calls(shop):
    send_through, request = old("messaging.gateways.sending.send_through"), SendRequest(phones(2), "a")
    for test in (True, False):
        send, messages = send_through(shop.api.row, request, ["x", "y"], test)
        assert (bool(send.id), [each.reference for each in messages]) == (not test, ["x", "y"])
    account, _password = direct_account(Actor(shop, None))
    status, message_id = old("messaging.gateways.direct.submissions.submit")(account.id, submit_sm(b"Hej"))
    assert (status, shop.listed("/messages", "id", "text")[-1]) == (0, (int(message_id), "Hej"))


def test_the_old_parts_of_storing(shop):
    send, priced = due(shop), quoted(shop)
    part = priced.texts.slices[0]
    assert old("messaging.sends.expansion.values_of")(send, part)["phones"] == PHONE
    assert old("messaging.sends.expansion.store_messages")(send, part) == [send.messages.latest("id").id]
    reservation = old("billing.packages.funds.Reservation")(
        priced.contract, priced.tariff.terms, send.id, priced.demands
    )
    assert [count for _charge, count in reservation.assign(next(iter(priced.demands)), 1)] == [1]
    assert Account.unscoped.get().reserved == Decimal("0.16")
    send.token = shop.new_token(monthly_limit=2).row
    count_against_limit = old("messaging.sends.quotas.count_against_limit")
    count_against_limit(send, 2)
    with pytest.raises(Refusal, match="own limit"):
        count_against_limit(send, 1)
    assert Quota.unscoped.get().used == 2


def test_the_old_moves_of_batches(shop):
    send = shop.send(phones(3))
    withdrawn = old("messaging.dispatch.queue.withdraw")(send, wait=True)
    assert ([len(ids) for ids in withdrawn.values()], Courier().claim()) == ([3], [])
    old("messaging.dispatch.queue.requeue")(send, withdrawn)
    Batch.unscoped.update(not_before=timezone.now() + timedelta(hours=1))
    old("messaging.dispatch.queue.reconsider")(shop.customer)
    assert len(Courier().deliver_all()) == 3


@pytest.mark.parametrize(
    ("name", "argument"),
    [
        ("messaging.sends.starting.start", lambda send: [send]),
        ("messaging.sends.tasks.start_send", lambda send: [send.id]),
        ("messaging.sends.tasks.start_due_sends", lambda send: []),
    ],
)
def test_the_old_starts(shop, name, argument):
    old(name)(*argument(due(shop)))
    assert shop.statuses() == ["queued"]


@pytest.mark.parametrize(
    "name",
    [
        "messaging.schedules.rules.fire",
        "messaging.schedules.tasks.fire_schedule",
        "messaging.schedules.tasks.fire_due_schedules",
    ],
)
def test_the_old_firing(shop, name):
    schedule = shop.api.post("/schedules", send={"to": [PHONE], "text": "a"}, repeat="daily", time="10:00").json()
    Schedule.unscoped.update(next_run_at=timezone.now())
    old(name)(*[] if name.endswith("s") else [schedule["id"]])
    assert shop.statuses() == ["queued"]


def test_the_other_old_tasks(shop, monkeypatch):
    monkeypatch.setattr(storing, "MAX_STORED_AT_ONCE", 0)
    first, _second = shop.send(), shop.send()
    old("messaging.sends.expansion.expand_send")(first.id)
    assert Slice.unscoped.count() == 1
    old("messaging.sends.tasks.expand_forgotten_sends")()
    Send.unscoped.update(status="cancelled")
    old("messaging.dispatch.tasks.sweep_queue")()
    assert shop.statuses() == ["cancelled"] * 2
    InboundMessage.objects.create(customer=shop.customer, source=PHONE, is_handled=False)
    old("messaging.inbox.tasks.react_to_inbound")()
    assert InboundMessage.objects.get().is_handled


def test_a_worker_knows_the_old_tasks_that_may_wait_in_redis(settings):
    assert "panel.compat.tasks" in settings.CELERY_IMPORTS
    moved = {
        f"{module}.{name}" for module, names in MOVED.items() for name, to in names.items() if "compat.tasks:" in to
    }
    assert {old(name).name for name in moved} == moved <= app.tasks.keys()


def test_the_old_helpers(shop):
    row = old("panel.sql.row_of")(TextTemplate(customer_id=shop.customer.id, name="a", text="b"))
    insertion = old("panel.sql.insertion")(TextTemplate, "given", "row", id=old("panel.sql.next_id")(TextTemplate))
    assert (
        sql.value(f"WITH given AS (SELECT %s::json AS row) {insertion}", [sql.as_json(row)])
        == TextTemplate.unscoped.get().id
    )
    with old("panel.memo.remembering")():
        Preferences.objects.create(customer=shop.customer, limit_hours=True)
        assert preferences_of(shop.customer.id).limit_hours
    revision = f"SELECT {old('panel.memo.REVISION')}"
    connection.check_constraints()
    for statement in old("panel.memo.watch")("sends_texttemplate").sql:
        sql.rows(statement)
    before = sql.value(revision)
    TextTemplate.unscoped.update(name="c")
    assert sql.value(revision) != before
