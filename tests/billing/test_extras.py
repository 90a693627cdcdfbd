"""Ordering an extra twice, extras that staff carry out, and further packages."""

from datetime import date

import pytest
from django.core.management import CommandError
from django.urls import reverse

from billing.contracts import endings
from billing.offers.products import Product
from billing.packages import orders
from billing.packages.models import Order
from panel.errors import Refusal
from tests.cast import assert_books_add_up, command, mails, run_beat


def coming(who):
    return who.api.get("/invoices/upcoming").json()["net"]


@pytest.fixture
def direct(clock, company):
    """From April its invoice is for 500.00."""
    clock("2027-04-01 10:00")
    return company("smsc", activated=date(2027, 3, 1))


def test_ordering_an_extra_again_gives_the_order_that_runs_but_own_numbers_add_up(clock, company):
    clock("2027-04-01 10:00")
    who = company("abonament-500")
    answers = [who.api.post("/package-orders", package="autoresponder") for _ in range(2)]
    first = answers[0].json()
    assert ([(each.status_code, each.json()) for each in answers], coming(who)) == ([(201, first)] * 2, "50.00")
    clock("2027-04-10 10:00")
    who.api.delete(f"/package-orders/{first['id']}")
    assert (who.order("autoresponder"), coming(who)) == (first, "50.00")
    who.api.delete(f"/package-orders/{first['id']}")
    clock("2027-04-16 10:00")
    for slug in ("autoresponder", "own-number", "premium-sms") * 2:
        who.order(slug)
    assert coming(who) == "228.98"  # 40 + 3.33 + 5 + 2 × 70 + 40.65
    assert_books_add_up()


def test_a_monthly_extra_is_charged_once_it_is_switched_on_and_only_once(direct, clock):
    order = direct.order("call-forwarding")
    assert (order["status"], direct.order("call-forwarding"), coming(direct)) == ("awaiting_start", order, "500.00")
    assert 'value="call-forwarding"' not in direct.browser.get("/packages/").text
    clock("2027-04-10 10:00")
    orders.carry_out(Order.unscoped.get())
    assert direct.api.delete(f"/package-orders/{order['id']}").json()["ends_on"] == "2027-04-30"
    assert (direct.order("call-forwarding")["status"], coming(direct)) == ("active", "4500.00")
    clock("2027-05-10 10:00")
    assert coming(direct) == "4500.00"
    assert_books_add_up()


def test_a_one_off_extra_is_charged_in_the_month_in_which_staff_carry_it_out(direct, staff, clock):
    order_id = direct.order("application-licence")["id"]
    assert reverse("admin:packages_order_change", args=[order_id]) in mails("staff@example.com")[-1].get_content()
    clock("2027-05-10 10:00")
    run_beat()
    assert (direct.invoices("net")[-1], coming(direct)) == (("500.00",), "500.00")
    page = reverse("admin:packages_order_carry_out", args=[order_id])
    for day in ("2027-03-31", "2027-05-11"):
        assert "Give a day from" in staff.post(page, {"day": day}).text
    staff.post(page, {"day": "2027-05-07"})
    with pytest.raises(Refusal, match=r"nie czeka|not waiting"):
        orders.carry_out(Order.unscoped.get())
    assert (coming(direct), len(direct.subjects("Wykonaliśmy"))) == ("1500.00", 1)
    assert_books_add_up()


def test_an_extra_that_waits_is_cancelled_by_the_customer_or_with_the_contract(direct, clock):
    first, _second = direct.order("call-forwarding"), direct.order("professional-services")
    direct.browser.post(reverse("stop-order", args=[first["id"]]))
    assert "Call forwarding<div" not in direct.browser.get("/packages/").text
    endings.give_notice(direct.contract)
    clock("2027-05-02 10:00")
    run_beat()
    assert list(Order.unscoped.values_list("status", flat=True)) == ["cancelled"] * 2
    assert direct.invoices("net")[-1] == ("500.00",)


def test_an_upgraded_installation_can_sell_a_further_package_that_lapses_with_its_month(clock, company):
    clock("2027-06-01 10:00")
    who = company("miesieczny-1000")
    Product.objects.filter(slug__startswith="dodatkowy").delete()
    clock("2027-06-20 10:00")
    assert who.order("dodatkowy-sms-1000")["code"] == "unknown_package"
    with pytest.raises(CommandError, match="no preset"):
        command("load_products", "dodatkowy-sms-1000", "dodatkowy")
    assert "Added" in command("load_products", "dodatkowy-sms-1000", "dodatkowy-sms-10000")
    assert "exists already" in command("load_products", "dodatkowy-sms-1000")
    who.order("dodatkowy-sms-1000"), who.order("dodatkowy-sms-1000")
    assert who.balance("package_units", "packages_valid_until") == (3000, "2027-06-30")
    clock("2027-07-01 10:00")
    run_beat()
    assert (who.balance("package_units"), sorted(who.invoices("net"))) == ((1000,), [("100.00",)] * 2 + [("200.00",)])
    assert_books_add_up()
