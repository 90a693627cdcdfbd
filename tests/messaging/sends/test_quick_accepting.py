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


@pytest.mark.parametrize("plan", ["prepaid", "abonament-2000", "miesieczny-1000", "smsc"])
@pytest.mark.parametrize(
    "options", [{"text": 'a "b" \\ %s'}, {"text": "Żółć 😀" * 20, "sender": "Sklep", "to": [*phones(9), "1"]}]
)
def test_the_shortcut_writes_the_same_rows_as_the_long_way(company, monkeypatch, plan, options):
    shop, real, taken = company(plan), shortcut.try_to_store, []

    def rows_after(try_to_store):
        monkeypatch.setattr(shortcut, "try_to_store", try_to_store)
        with transaction.atomic():
            shop.send(**options)
            assert_books_add_up()
            found = [
                {name: row[name] for name in row.keys() - KEYS}
                for model in (Send, Charge, Message, Batch, Entry, Account)
                for row in model.unscoped.order_by("id").values()
            ]
            transaction.set_rollback(True)
        return found

    assert rows_after(lambda *given: taken.append(real(*given)) or True) == rows_after(lambda *given: False)
    assert taken == [True]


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
