"""What makes a single message quick must not change its result."""

import re

import pytest
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext

from billing.ledger.models import Account, Charge, Entry
from billing.offers.models import Price
from messaging.dispatch.models import Batch
from messaging.senders.models import Sender
from messaging.sends import shortcut
from messaging.sends.models import Message, Preferences, Send
from panel import sql
from tests.cast import PHONE, assert_books_add_up
from tests.plain import phones

KEYS = {"id", "send_id", "charge_id", "message_ids", "key", "created_at", "started_at", "not_before", "expires_at"}


MIXED = [
    {"text": 'a "b" \\ %s'},
    {"text": "Żółć 😀" * 20, "sender": "Sklep", "to": [*phones(9), "1"]},
    {"text": "b", "to": phones(3, 603_000_000)},
]


def rows():
    """Each send with what it points to, and the books."""
    assert_books_add_up()

    def values(found):
        return [{name: row[name] for name in row.keys() - KEYS} for row in found.order_by("id").values()]

    def parts_of(send):
        charges = Charge.unscoped.filter(send_id=send.id)
        queued = [id for batch in Batch.unscoped.filter(send=send) for id in batch.message_ids]
        messages = Message.unscoped.filter(send=send, charge__in=charges, id__in=queued)
        assert len(queued) == messages.count() == send.accepted
        batches, entries = Batch.unscoped.filter(send=send), Entry.unscoped.filter(key=f"send:{send.id}")
        return [values(each) for each in (Send.unscoped.filter(id=send.id), charges, messages, batches, entries)]

    return values(Account.unscoped), {send.text: parts_of(send) for send in Send.unscoped.all()}


def gathered(shop, monkeypatch, requests):
    """What parallel requests would bring to the shortcut."""
    group = []
    with monkeypatch.context() as patch:
        patch.setattr(shortcut, "try_to_store", lambda *wanted: group.append(wanted) or True)
        for options in requests:
            shop.send(**options)
    return group


@pytest.mark.parametrize("plan", ["prepaid", "abonament-2000", "miesieczny-1000", "smsc"])
def test_the_shortcut_writes_the_same_rows_as_the_long_way(company, monkeypatch, plan):
    shop = company(plan)
    with transaction.atomic():
        group = gathered(shop, monkeypatch, MIXED)
        assert shortcut.store_group(group) == [True] * 3
        assert [Send.unscoped.get(id=send.id).text for send, _ in group] == [send.text for send, _ in group]
        short = rows()
        transaction.set_rollback(True)
    monkeypatch.setattr(shortcut, "try_to_store", lambda *wanted: False)
    for options in MIXED:
        shop.send(**options)
    assert short == rows()


def test_a_group_that_the_funds_do_not_cover_stores_nothing(company, monkeypatch):
    shop = company(balance="0.40")
    group = gathered(shop, monkeypatch, [{"sender": "Sklep"}] * 3)
    assert shortcut.store_group(group) == [False] * 3
    assert not Send.unscoped.exists()
    assert shortcut.store_group(group[:2]) == [True] * 2
    assert_books_add_up()


def test_a_send_that_costs_too_much_does_not_hold_back_its_group(company, monkeypatch):
    shop = company(balance="0.40")
    group = gathered(shop, monkeypatch, [{"sender": "Sklep", "to": phones(count)} for count in (1, 3, 1)])
    assert shortcut.store_group(group) == [True, False, True]
    assert_books_add_up()


def test_nothing_is_remembered_past_a_change_or_a_rollback(shop):
    def outcome():
        answer = shop.api.post("/sends/quote", to=["500600700"], text="a", sender="Sklep").json()
        return answer.get("code") or answer["cost"]

    for change, expected in [
        (lambda: Price.objects.update(amount=1), "1.00"),
        (lambda: Sender.unscoped.all().delete(), "sender_not_approved"),
        (lambda: shop.set_contract(status="suspended"), "contract_not_active"),
        (lambda: Preferences.objects.create(customer=shop.customer, add_country_code=False), "0.00"),
    ]:
        assert outcome() == "0.16"
        with transaction.atomic():
            change()
            assert outcome() == expected
            transaction.set_rollback(True)


def test_only_watched_tables_are_remembered(shop):
    def tables_read():
        with CaptureQueriesContext(connection) as queries:
            shop.api.post("/sends", to=[PHONE], text="a")
            shop.api.post("/sends", to=[PHONE], text="a", sender="Sklep")
        return {table for each in queries for table in re.findall(r'(?:FROM|JOIN) "(\w+)"', each["sql"])}

    shop.buy("sms-500")
    watched = {
        table for (table,) in sql.rows("SELECT tgrelid::regclass::text FROM pg_trigger WHERE tgname = 'watched'")
    }
    assert tables_read() == watched
    assert tables_read() == set()


def test_a_page_s_queries_do_not_grow_with_its_rows(shop):
    def counts():
        found = []
        for address in (
            "/",
            "/sends/",
            "/messages/",
            "/messages/?to=500",
            "/contacts/",
            "/contacts/?search=ala",
            "/groups/",
        ):
            with CaptureQueriesContext(connection) as queries:
                assert shop.browser.get(address).status_code == 200
            found.append(len(queries))
        return found

    def add(first, count):
        for number in range(first, first + count):
            shop.load(f"Telefon;Imię\n{500_000_000 + number};Ala", group=f"Grupa {number}")
            shop.deliver(2, 500_000_000 + number)

    add(0, 1)
    counts()  # The first visit logs in.
    before = counts()
    add(1, 8)
    assert counts() == before
