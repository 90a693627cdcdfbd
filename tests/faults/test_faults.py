"""One fault in the middle of each campaign. Afterwards nobody helps.

A quick set always runs. TEST_FAULTS=all runs every fault, on campaigns of 100,000.
"""

import contextlib
import signal
import time
from collections import Counter

import psutil
import pytest
from aiosmtpd.controller import Controller

from tests.faults import IS_FULL, slow
from tests.installation.running import Installation, NodeSmsc, free_port
from tests.plain import eventually, phones

SIZE = 100_000 if IS_FULL else 20_000


@pytest.fixture(scope="module")
def product():
    NodeSmsc.require()
    smsc, mail = free_port(), free_port()
    with Installation(
        durable=True,
        PANEL_SMPP_URL=f"smpp://id:secret@127.0.0.1:{smsc}",
        EMAIL_URL=f"smtp://127.0.0.1:{mail}",
        PANEL_DEMO="0",
    ) as started:
        started.smsc_port, started.mail_port = smsc, mail
        started.token = started.start().add_customer(balance="1000000")["token"]
        started.sql("UPDATE carriers_link SET patience = 4")
        yield started


class Campaign:
    def __init__(self, product, token):
        self.product, self.token, self.smscs = product, token, []

    def start_smsc(self, *flags):
        self.smscs.append(NodeSmsc(self.product.smsc_port, "--dlr", *flags))

    def kill(self, pattern):
        found = self.product.processes(pattern)
        assert found
        for process in found:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()

    def arrivals(self):
        return Counter("+" + each["destination"] for smsc in self.smscs for each in smsc.submits())


@contextlib.contextmanager
def halfway(product, *flags, token=None):
    campaign = Campaign(product, token := token or product.token)
    campaign.start_smsc(*flags)
    try:
        eventually(product.is_healthy, 60)
        send = product.call(token, "/sends", to=phones(SIZE), text="Hello", sender="Firma")
        eventually(lambda: product.counts(token, send).get("queued", SIZE) < SIZE * 0.9, 60)
        assert "queued" in product.counts(token, send)
        yield campaign
        eventually(lambda: time.sleep(0.3) or "queued" not in (product.counts(token, send) or ["queued"]), 240)
        arrivals = campaign.arrivals()
    finally:
        for smsc in campaign.smscs:
            smsc.__exit__()

    def numbers(condition):
        return set(
            product.sql(f"SELECT array_agg(phone) FROM sends_message WHERE send_id = %s AND {condition}", send["id"])
            or ()
        )

    charged, flagged = numbers("sent_at IS NOT NULL"), numbers("doubts > 0")
    twice = {phone for phone, count in arrivals.items() if count > 1}
    print(f"Charged: {len(charged)}. In doubt: {len(flagged)}. Sent twice: {len(twice)}.")
    assert charged == arrivals.keys() == set(phones(SIZE))
    assert twice <= flagged
    assert len(flagged) < 1000
    assert product.sql("SELECT sum(settled) FROM ledger_charge WHERE send_id = %s", send["id"]) == SIZE
    assert "add up" in product.manage("check_ledger", "--skip-checks")


@pytest.mark.parametrize(
    "pattern",
    [pytest.param("queues=dispatch", marks=slow), "celery", "postgres", "valkey", pytest.param("gunicorn", marks=slow)],
)
def test_kill_9(product, pattern):
    """The embedded Redis keeps nothing on disk, so it comes back empty."""
    with halfway(product) as campaign:
        campaign.kill(pattern)


def test_the_smsc_drops_the_connection_and_throttles(product):
    with halfway(product, "--drop-after", SIZE // 2, "--throttle-every", 997) as campaign:
        eventually(
            lambda: (
                time.sleep(0.5) or (campaign.smscs[0].submits("dropped") and campaign.smscs[0].submits("throttled"))
            ),
            60,
        )


@slow
def test_the_smsc_goes_silent(product):
    with halfway(product) as campaign:
        campaign.smscs[0].process.send_signal(signal.SIGSTOP)
        try:
            eventually(lambda: product.sql("SELECT count(*) FROM carriers_bind WHERE error LIKE 'no response%'"))
        finally:
            campaign.smscs[0].process.send_signal(signal.SIGCONT)


@slow
def test_the_smsc_stays_down_and_staff_are_told(product):
    with halfway(product) as campaign:
        campaign.smscs[0].process.kill()
        eventually(
            lambda: (
                time.sleep(1) or product.sql("SELECT count(*) FROM outbox_mail WHERE key LIKE 'staff:link:%:down:%'")
            ),
            240,
        )
        campaign.start_smsc()


@slow
def test_the_mail_server_is_down_while_an_allowance_runs_out(product):
    received = []

    class Mailbox:
        async def handle_DATA(self, server, session, envelope):
            received.extend(envelope.rcpt_tos)
            return "250 OK"

    with halfway(product, token=product.add_customer("Limit", "abonament-10000", "0")["token"]):
        eventually(
            lambda: product.sql("SELECT count(*) FROM outbox_mail WHERE key LIKE 'usage:%' AND attempts > 0") == 3, 120
        )
    server = Controller(Mailbox(), "127.0.0.1", product.mail_port)
    server.start()
    try:
        eventually(lambda: not product.sql("SELECT count(*) FROM outbox_mail WHERE status = 'waiting'"), 400)
    finally:
        server.stop()
    assert received.count("limit@example.com") == 3
