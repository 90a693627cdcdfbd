"""Processes started apart, each with its own folder, on one PostgreSQL and one Redis."""

import contextlib
from collections import Counter
from datetime import timedelta

import psutil
import pytest
from django.utils import timezone

from tests.faults import slow
from tests.installation.running import ROOT, Installation
from tests.peers.scripted import ScriptedSmsc
from tests.plain import eventually, phones

RATE = 200


@pytest.fixture
def machine(outside_servers):
    smsc = ScriptedSmsc()
    link = f"smpp://id:secret@127.0.0.1:{smsc.port}?binds=2&rate={RATE}"
    with contextlib.ExitStack() as stack:
        stack.callback(smsc.close)

        def start(*roles):
            shared = outside_servers | {"PANEL_SMPP_URL": link, "PANEL_SECRET_KEY": "shared"}
            return stack.enter_context(Installation([ROOT / "run", "up", *roles], **shared)).start()

        start.smsc = smsc
        yield start


@slow
def test_two_of_each_share_the_work_and_take_over(machine):
    smsc, first = machine.smsc, machine("web", "dispatch", "beat")
    eventually(lambda: len(smsc.bound) == 2)
    second, binds = machine("web", "dispatch", "beat", "worker"), []
    holders = "SELECT count(DISTINCT worker) FROM carriers_bind "
    holders += "JOIN carriers_link link ON link.id = link_id WHERE is_up AND binds = 2"
    eventually(lambda: second.sql(holders) == 2)
    token = second.add_customer()["token"]
    smsc.on_submit = lambda submit: (binds.append(len(smsc.bound)), submit.deliver())
    soon = (timezone.now() + timedelta(seconds=2)).isoformat()
    sends = [
        each.call(token, "/sends", to=phones(700, start), text="a", send_at=soon)
        for each, start in ((first, 500_000_000), (second, 600_000_000))
    ]
    eventually(lambda: len(smsc.submits) > 600)
    assert min(Counter(each.peer for each in smsc.submits[:600]).values()) in range(200, 301)
    for process in [psutil.Process(first.process.pid), *first.processes()]:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()
    eventually(lambda: all(second.counts(token, each).keys() <= {"delivered", "sent"} for each in sends), 90)
    eventually(lambda: len(smsc.bound) == 2)
    times = sorted(each.time for each in smsc.submits)
    assert times[599] - times[0] > 600 / RATE * 0.9
    assert max(binds) == 2
    assert len({each.destination for each in smsc.submits}) == 1400
    assert len(times) - 1400 <= second.sql("SELECT count(*) FROM sends_message WHERE doubts > 0")
    assert second.call(token, "/balance")["money"] == "9776.00"
    assert "add up" in second.manage("check_ledger")
