"""Which packages a payment extends, the rate that it bears, and the emails about use."""

from datetime import date
from decimal import Decimal

import pytest

from billing.contracts import endings, joining
from billing.contracts.models import Contract
from billing.invoices.models import Document, VatRate
from billing.offers.models import Term
from billing.packages import grants, tasks, usage
from billing.packages.funds import Funds
from billing.packages.models import Package
from billing.payments import booking
from messaging.sends.steering import control
from tests.cast import assert_books_add_up, command, run_beat
from tests.plain import phones

UNITS = ("package_units", "packages_valid_until")


@pytest.fixture
def shop(clock, company):
    """Its first package, if bought at once, lasts until Friday 4 June."""
    clock("2027-05-05 10:00")
    return company()


def pay(order, day):
    proforma = Document.unscoped.get(id=order["proforma"]["id"])
    booking.book_by_hand([proforma], proforma.gross, date.fromisoformat(day))


def reported(who):
    usage.report_thresholds()
    return [subject.split()[1] for subject in who.subjects("%")]


@pytest.mark.parametrize(
    ("ordered", "credited", "units"), [("06-02", "06-04", 5990), ("06-02", "06-05", 1000), ("06-06", "06-04", 1000)]
)
def test_a_payment_extends_what_was_live_on_the_day_it_was_credited(shop, clock, ordered, credited, units):
    shop.buy("sms-5000")
    shop.deliver(10)
    clock(f"2027-{ordered} 10:00")
    order = shop.order("sms-1000")
    clock("2027-06-07 10:00")
    tasks.tend_packages()
    pay(order, f"2027-{credited}")
    tasks.tend_packages()
    assert (shop.balance(*UNITS), reported(shop)) == ((units, "2027-07-07"), [])
    assert_books_add_up()
    clock("2027-07-08 10:00")
    tasks.tend_packages()
    assert set(Package.unscoped.values_list("account__available", flat=True)) == {0}


def test_a_package_that_was_used_up_only_after_the_day_of_payment_adds_its_days(shop, clock):
    shop.buy("sms-500")
    order = shop.order("sms-1000")
    clock("2027-05-07 10:00")
    shop.deliver(100, text="a" * 700)
    pay(order, "2027-05-06")
    assert shop.balance(*UNITS) == (1000, "2027-07-04")


def test_reserved_units_are_extended_and_their_use_is_reported(shop, clock):
    shop.buy("sms-500")
    clock("2027-06-02 10:00")
    paused = shop.send(phones(100), "a" * 700)
    control.pause(paused)
    shop.buy("sms-1000")
    control.cancel(paused)
    clock("2027-06-20 10:00")
    tasks.tend_packages()
    assert shop.balance(*UNITS) == (1500, "2027-07-04")
    shop.deliver(300, text="a" * 700)
    assert reported(shop) == ["80%", "90%", "100%"]
    assert_books_add_up()


@pytest.mark.parametrize(
    ("third_bought", "first_ends", "third_ends"), [("06-01", "07-04", "07-04"), ("06-10", "06-04", "07-10")]
)
def test_undoing_an_extension_counts_the_later_purchases_again(shop, clock, third_bought, first_ends, third_ends):
    shop.buy("sms-500"), shop.buy("sms-1000")
    clock(f"2027-{third_bought} 10:00")
    shop.buy("sms-2500")
    first, second, third = Package.unscoped.order_by("id")
    assert first.last_day == date(2027, 8, 3)
    for _twice in range(2):
        grants.undo_extensions(second)
        first.refresh_from_db(), third.refresh_from_db()
        assert (f"{first.last_day:%m-%d}", f"{third.last_day:%m-%d}") == (first_ends, third_ends)
    grants.undo_extensions(third)
    first.refresh_from_db()
    assert first.last_day == date(2027, 6, 4)


def test_an_invoice_has_the_vat_rate_of_the_day_of_payment(shop, clock):
    in_time, late, top_up = shop.order("sms-1000"), shop.order("sms-1000"), shop.order("top-up", amount="100")
    VatRate.objects.create(valid_from="2027-05-06", percent=25)
    clock("2027-05-07 10:00")
    pay(in_time, "2027-05-05"), pay(late, "2027-05-06"), pay(top_up, "2027-05-06")
    assert shop.invoices("net", "vat", "gross") == [
        ("130.00", "29.90", "159.90"),
        ("127.92", "31.98", "159.90"),
        ("98.40", "24.60", "123.00"),
    ]
    assert shop.balance("money", "package_units", "credit") == ("198.40", 2000, "0.00")
    assert_books_add_up()


def test_an_invoice_at_a_new_rate_is_for_what_was_paid_to_the_grosz(shop, clock):
    order = shop.order("top-up", amount="100.02")  # 123.02, which no net amount gives at 25%.
    VatRate.objects.create(valid_from="2027-05-06", percent=25)
    clock("2027-05-06 10:00")
    pay(order, "2027-05-06")
    assert shop.invoices("net", "vat", "gross") == [("98.42", "24.60", "123.02")]
    assert_books_add_up()


def test_the_emails_go_on_after_a_withdrawn_statement(clock, company):
    clock("2027-02-01 10:00")
    who = company("abonament-2000", activated=date(2026, 3, 15))
    endings.give_notice(who.contract)
    clock("2027-03-05 10:00")
    run_beat()
    endings.withdraw(who.contract)
    Funds.of(who.customer)
    clock("2027-03-20 10:00")
    who.deliver(525, text="a" * 500)  # 2,100 parts.
    assert reported(who) == ["80%", "90%", "100%"]
    clock("2027-04-01 10:00")
    run_beat()
    assert len(reported(who)) == 3


def test_a_second_contract_in_a_month_has_emails_for_its_own_use(clock, company):
    clock("2027-02-01 10:00")
    who = company("abonament-2000", activated=date(2026, 3, 15))
    plan = who.contract.plan
    endings.give_notice(who.contract)
    clock("2027-03-10 10:00")
    who.deliver(175, text="a" * 500)  # 49.00 of 63.23.
    clock("2027-03-20 10:00")
    run_beat()
    second = Contract.objects.create(customer=who.customer, plan=plan)
    joining.activate(second, date(2027, 3, 20), brought_in=True)
    tasks.tend_packages()
    assert (reported(who), Funds.of(who.customer).allowance) == ([], (Decimal("54.19"), 0))
    who.deliver(200, text="a" * 500)
    assert (reported(who), Funds.of(who.customer).allowance.used) == (["80%", "90%", "100%"], 56)
    assert_books_add_up()


def test_a_package_that_is_paid_after_its_month_does_not_start_the_count_again(clock, company):
    clock("2027-02-20 10:00")
    who = company("miesieczny-1000")
    Term.objects.create(contract=who.contract, name="withhold_package", value="yes")
    for month in ("03", "04"):
        clock(f"2027-{month}-01 10:00")
        Funds.of(who.customer)
    _february, march, april = who.invoices("number", "gross")
    command("book_payment", *april)
    who.deliver(170, text="a" * 700)
    assert reported(who) == ["80%"]
    command("book_payment", *march)
    who.deliver(30, text="a" * 700)
    assert reported(who) == ["80%", "90%", "100%"]
    assert_books_add_up()


@pytest.mark.parametrize("notice", ["05-05", "05-04"])
def test_nobody_is_urged_to_extend_a_package_that_their_contract_does_not_outlast(clock, company, notice):
    clock("2027-05-01 10:00")
    who = company()
    clock("2027-05-05 10:00")
    who.buy("sms-500")
    endings.give_notice(who.contract, date.fromisoformat(f"2027-{notice}"))
    for day in ("06-02", "06-04"):
        clock(f"2027-{day} 10:00")
        run_beat()
    assert who.subjects("wygasają") == []
