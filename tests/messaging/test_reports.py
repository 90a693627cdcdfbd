import csv
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from messaging.carriers.base import Receipt
from messaging.sends.queueing.models import Tally
from messaging.text.outcomes import Outcome
from tests.cast import Courier, assert_books_add_up
from tests.plain import phones


@pytest.mark.parametrize("size", [4, 600])
def test_a_send_s_figures_follow_its_messages(shop, size):
    send, courier = shop.send([*phones(size - 1), "790100200"]), Courier()
    late = courier.accept(courier.claim(1))[0]
    courier.deliver_all()
    assert shop.api.get(f"/sends/{send.id}").json()["counts"] == {"sent": 1, "delivered": size - 1}
    courier.record(receipts=[Receipt(f"m{late.id}p1", False, (), Outcome("expired", "phone_unreachable"))])
    report = shop.api.get(f"/sends/{send.id}/report").json()
    assert report["totals"] == {
        "messages": size,
        "delivered": size - 1,
        "failed": 1,
        "delivery_rate": {4: 75.0, 600: 99.8}[size],
        "parts": size,
        "cost": f"{Decimal('0.16') * size}",
    }
    assert report["reasons"] == [{"code": "phone_unreachable", "count": 1}]
    assert [(each["network"], each["totals"]["messages"]) for each in report["networks"]] == [
        ("orange", size - 1),
        ("play", 1),
    ]
    assert "The phone was off" in shop.browser.get("/reports/").text
    assert_books_add_up()


def test_a_period_s_report_and_its_export_agree_under_each_filter(shop, time_machine):
    for moment, sender in (
        (datetime(2027, 3, 31, 21, 30, tzinfo=UTC), ""),
        (datetime(2027, 3, 31, 22, 30, tzinfo=UTC), "Sklep"),
    ):
        time_machine.move_to(moment)
        shop.send([*phones(2), "790100200"], "=1+1", sender=sender)
        Courier().deliver_all()
    for query, count in [
        ({}, 6),
        ({"until": "2027-03-31"}, 3),
        ({"type": "full"}, 3),
        ({"network": "play", "sender": "Sklep"}, 1),
    ]:
        totals = shop.api.get("/reports", **query).json()["totals"]
        _, *rows = csv.reader(shop.api.get("/reports/export", **query).getvalue().decode().splitlines(), delimiter=";")
        assert totals["messages"] == len(rows) == count
        assert sum(Decimal(row[-1].replace(",", ".")) for row in rows) == Decimal(totals["cost"])
        assert {row[4] for row in rows} == {"'=1+1"}
    assert shop.api.get("/reports", since="2030-01-01").status_code == 400


def test_check_ledger_finds_a_wrong_tally(shop):
    shop.send()
    Courier().deliver_all()
    Tally.unscoped.update(count=2)
    with pytest.raises(AssertionError, match="Reports"):
        assert_books_add_up()
