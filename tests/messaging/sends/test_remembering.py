"""What makes a request quick must not change its result."""

import re

from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext

from billing.offers.models import Price
from messaging.preferences.models import Preferences
from messaging.senders.models import Sender
from panel import sql
from tests.cast import PHONE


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


def tables_read_to_send(who):
    with CaptureQueriesContext(connection) as queries:
        who.api.post("/sends", to=[PHONE], text="a")
        who.api.post("/sends", to=[PHONE], text="a", sender="Sklep")
        who.send(user=who.owner)
    return {table for each in queries for table in re.findall(r'(?:FROM|JOIN) "(\w+)"', each["sql"])}


def test_only_watched_tables_are_remembered(shop):
    shop.buy("sms-500")
    watched = {
        table for (table,) in sql.rows("SELECT tgrelid::regclass::text FROM pg_trigger WHERE tgname = 'watched'")
    }
    assert tables_read_to_send(shop) == watched
    assert tables_read_to_send(shop) == set()


def test_one_customer_s_writes_leave_what_is_remembered_of_another(shop, company):
    neighbour = company()
    assert tables_read_to_send(shop)
    neighbour.browser.post("/settings/", {"hours_from": "18:00", "hours_until": "20:00"})
    neighbour.buy("sms-500")
    neighbour.colleague("sender").delete()
    neighbour.set_contract(status="suspended")
    Sender.objects.of(neighbour.customer).delete()
    assert tables_read_to_send(shop) == set()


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
