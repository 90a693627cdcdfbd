import io
import json

import pytest
from django.core.management import call_command

from messaging.sends.models import Send
from tests.cast import PHONE, Api, Courier, assert_books_add_up, in_parallel
from tests.plain import phones


def test_a_send_is_reserved_then_delivered_and_charged(shop):
    response = shop.api.post("/sends", to=[PHONE], text="Zażółć gęślą jaźń 😀", sender="Sklep", send_at=None)
    id = response.json()["id"]
    assert (response.status_code, response.json()) == (
        202,
        {"id": id, "status": "sending", "accepted": 1, "rejected": []},
    )
    assert shop.money() == ("99.84", "0.16")
    Courier().deliver_all()
    send, (message,) = shop.api.get(f"/sends/{id}").json(), shop.api.get("/messages", send=id).json()["results"]
    assert (send["status"], send["counts"], send["cost"]) == ("done", {"delivered": 1}, "0.16")
    assert (message["to"], message["status"], message["parts"], message["cost"]) == (PHONE, "delivered", 1, "0.16")
    assert shop.money() == ("99.84", "0.00")
    assert_books_add_up()


def test_a_quote_sends_nothing_and_ignores_short_funds(company):
    answer = company(balance="0").api.post("/sends/quote", to=[*phones(3), "1"], text="ą" * 135, sender="Sklep").json()
    assert answer == {
        "accepted": 3,
        "rejected": [{"to": "1", "code": "invalid_number"}],
        "encoding": "ucs2",
        "parts": 3,
        "cost": "1.44",
        "package_units": 0,
        "express": False,
        "left_out": {"invalid_number": 1},
        "samples": [{"to": phones(1)[0], "text": "ą" * 135}],
    }
    assert not Send.unscoped.exists()


def test_a_balance_equal_to_the_price_is_spent_down_to_zero(company):
    who = company(balance="0.32")
    short = who.api.post("/sends", to=phones(3), text="Hello")
    assert (short.status_code, short.json()["code"], short.json()["missing"]) == (402, "insufficient_funds", "0.16")
    assert who.api.post("/sends", to=phones(2), text="Hello").status_code == 202
    Courier().deliver_all()
    assert who.money() == ("0.00", "0.00")


def test_a_retry_with_the_same_key_is_one_send_even_with_no_money_left(company):
    who, key = company(balance="0.16"), {"Idempotency-Key": "order-1"}
    first, second = (who.api.post("/sends", key, to=[PHONE], text="Hello") for _ in range(2))
    assert (second.status_code, second.json()) == (202, first.json())
    assert who.api.post("/sends", key, to=[PHONE], text="Other").json()["code"] == "idempotency_key_reused"
    assert company().api.post("/sends", key, to=[PHONE], text="Hello").json()["id"] != first.json()["id"]


@pytest.mark.django_db(transaction=True)
def test_parallel_retries_are_one_send(company):
    who = company(balance="0.16")
    answers = in_parallel(16, lambda _: Api(who.token).post("/sends", {"Idempotency-Key": "k"}, to=[PHONE], text="Hi"))
    assert {(each.status_code, each.json()["id"]) for each in answers} == {(202, Send.unscoped.get().id)}


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize("plan", ["prepaid", "abonament-2000"])
def test_parallel_requests_cannot_overspend(company, plan):
    who = company(plan, balance="1.60")
    who.set_contract(monthly_limit="0.70")
    codes = in_parallel(40, lambda _: Api(who.token).post("/sends", to=[PHONE], text="Hi").status_code)
    assert sorted(codes) == [202] * 10 + [402] * 30
    assert len(who.statuses()) == 10
    assert_books_add_up()


def test_lists_are_paged_by_cursor(shop):
    shop.send(phones(250))
    seen, url = [], "/api/v1/messages"
    while url:
        page = shop.api.client.get(url).json()
        seen, url = seen + [each["to"] for each in page["results"]], page["next"]
    assert seen == phones(250)[::-1]
    assert len(shop.api.get("/messages", to="500 000 007").json()["results"]) == 1
    assert shop.api.get("/messages", status="delivered").json() == {"results": [], "next": None}


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/messages?send=x", 400),
        ("/messages?send=99999999999999999999999", 400),
        ("/messages?to=%00", 400),
        ("/messages?cursor=x", 404),
        ("/messages?cursor=cD14", 404),
        ("/sends/99999999999999999999999", 404),
        ("/sends/", 404),
        ("/sends/quote", 405),
    ],
)
def test_a_bad_address_gets_a_problem_document(shop, path, status):
    response = shop.api.client.get(f"/api/v1{path}")
    assert (response.status_code, response["Content-Type"]) == (status, "application/problem+json")


@pytest.mark.parametrize(
    ("body", "status"),
    [
        (b"{", 400),
        (b"[]", 400),
        (b"", 400),
        (b"[" * 100_000, 400),
        ('{"to": ["500600700"], "text": "ż"}'.encode("cp1250"), 400),
        (b" " * (11 * 2**20), 413),
        ('{"to": ["500600700"], "text": "ż"}'.encode("utf-8-sig"), 202),
        ('{"to": "500600700", "text": "ż"}'.encode("utf-16"), 202),
    ],
    ids=range(8),
)
def test_odd_bodies(shop, body, status):
    assert shop.api.client.post("/api/v1/sends", body, content_type="application/json").status_code == status


def test_the_openapi_file_is_valid_and_public(client, db):
    call_command("spectacular", "--validate", "--fail-on-warn", stdout=io.StringIO())
    paths = json.loads(client.get("/api/v1/schema").content)["paths"]
    assert {"/api/v1/sends", "/api/v1/sends/quote", "/api/v1/messages", "/api/v1/balance"} <= paths.keys()
