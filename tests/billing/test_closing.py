import csv
from datetime import date
from decimal import Decimal

import pytest
from django.core.management import CommandError

from billing.contracts.models import Item
from billing.dates import working_day_from
from billing.invoices.models import Document, VatRate
from billing.periods import closing, tasks
from billing.periods.models import Closing
from messaging.sends.steering import control
from tests.cast import Courier, assert_books_add_up, command, in_parallel
from tests.plain import phones

AMOUNTS = ("net", "vat", "gross")


def close(clock, month):
    year, number = map(int, month.split("-"))
    clock(f"{year + number // 12}-{number % 12 + 1:02}-01 06:00")
    return command("close_period", month)


def itemised(who, invoice):
    """The number of messages, after checking that the rows add up to the invoice."""
    text = who.api.get(f"/invoices/{invoice['id']}/itemised").getvalue().decode()
    _, *rows, total = csv.reader(text.splitlines(), delimiter=";")
    amounts = [Decimal(row[-1].replace(",", ".")) for row in (*rows, total)]
    assert sum(amounts[:-1]) == amounts[-1] == Decimal(invoice["net"])
    return sum(bool(row[1]) for row in rows)


def expect_invoice(clock, who, month, *amounts):
    upcoming = who.api.get("/invoices/upcoming").json()
    close(clock, month)
    invoice = who.invoices()[-1]
    assert tuple(invoice[name] for name in AMOUNTS)[: len(amounts)] == amounts
    assert [upcoming[name] for name in AMOUNTS] == [invoice[name] for name in AMOUNTS]
    assert_books_add_up()
    return invoice


def test_a_subscription_with_excess(clock, company):
    clock("2027-03-01 10:00")
    who = company("abonament-2000")
    who.deliver(1500), who.deliver(500, sender="Sklep")
    invoice = expect_invoice(clock, who, "2027-03", "165.00", "37.95", "202.95")
    assert (invoice["due"], itemised(who, invoice)) == ("2027-04-12", 2000)  # The 10th is a Saturday.


def test_a_part_month_has_fee_and_allowance_by_days(clock, company):
    clock("2027-03-15 10:00")
    who = company("abonament-2000")
    who.deliver(1000)
    assert itemised(who, expect_invoice(clock, who, "2027-03", "76.77", "17.66", "94.43")) == 1000


def test_a_line_is_rounded_half_up(clock, company):
    clock("2027-03-01 10:00")
    who = company("abonament-80000")
    who.deliver(20_250, text="a" * 612), who.deliver(1)  # 81,001 parts.
    assert itemised(who, expect_invoice(clock, who, "2027-03", "4455.06")) == 20_251


def test_direct_access_with_activation_a_package_and_zones(clock, company):
    clock("2027-04-21 10:00")
    who = company("smsc")
    who.order("sms-other-10000")
    who.deliver(12_000), who.deliver(100, 602_000_000)
    who.send([f"+49151234567{number:02}" for number in range(10)])
    Courier().deliver_all()
    invoice = expect_invoice(clock, who, "2027-04", "2697.57", "620.44")
    assert sorted(Decimal(line["net"]) for line in invoice["lines"]) == [
        15,
        Decimal("15.90"),
        Decimal("166.67"),
        300,
        1000,
        1200,
    ]
    assert (invoice["due"], itemised(who, invoice)) == ("2027-05-17", 12_110)
    expect_invoice(clock, who, "2027-05", "1700.00")


def test_a_monthly_package_is_invoiced_ahead_and_its_excess_after(clock, company):
    clock("2027-03-20 10:00")
    who = company("miesieczny-1000")
    who.deliver(1100)
    clock("2027-04-01 00:10")
    tasks.close_months()
    who.balance()
    assert who.invoices("net", "period_from") == [
        ("100.00", "2027-03-20"),
        ("12.00", "2027-03-20"),
        ("100.00", "2027-04-01"),
    ]
    assert itemised(who, who.invoices()[1]) == 1100


def test_extras_are_charged_only_if_ordered(clock, company):
    clock("2027-04-01 10:00")
    who = company("abonament-500")
    who.order("number-silver"), who.order("autoresponder")
    clock("2027-04-16 10:00")
    who.order("own-number")
    expect_invoice(clock, who, "2027-04", "1120.00")  # 40 + 1000 + 10 + 70
    expect_invoice(clock, who, "2027-05", "190.00")


def test_messages_that_leave_after_their_month_is_closed_are_billed_once_against_its_allowance(clock, company):
    clock("2027-03-01 10:00")
    who, courier = company("abonament-500"), Courier()
    clock("2027-03-31 23:59")
    send = who.send(phones(600))  # The allowance covers 500.
    courier.accept(courier.claim(450))
    close(clock, "2027-03")
    courier.accept(courier.claim(100))
    close(clock, "2027-04")
    courier.accept(courier.claim(20))
    control.cancel(send)
    close(clock, "2027-05"), close(clock, "2027-06")
    assert [(each["net"], itemised(who, each)) for each in who.invoices()] == [
        ("40.00", 450),
        ("44.00", 100),
        ("41.60", 20),
        ("40.00", 0),
    ]


def test_a_prepaid_customer_gets_a_list_but_no_invoice(clock, company):
    clock("2027-03-10 10:00")
    who = company()
    who.deliver(3)
    close(clock, "2027-03")
    assert who.invoices() == []
    assert who.browser.get("/balance/itemised/?month=2027-03").getvalue().decode().splitlines()[-1] == ";;Total;;;;0,48"


def test_closing_twice_or_after_a_crash_gives_the_same_invoices(clock, company, monkeypatch):
    clock("2027-03-01 10:00")
    customers, real = [company("abonament-500") for _ in range(3)], Closing.objects.create

    def crash_on_the_second(**fields):
        return 1 / 0 if fields["customer"] == customers[1].customer else real(**fields)

    with monkeypatch.context() as broken, pytest.raises(ZeroDivisionError):
        broken.setattr(Closing.objects, "create", crash_on_the_second)
        close(clock, "2027-03")
    assert [close(clock, "2027-03") for _ in range(2)] == [
        f"Invoices issued for 2027-03: {count}.\n" for count in (2, 0)
    ]
    assert [who.invoices("number") for who in customers] == [[(f"FV/2027/00000{number}",)] for number in (1, 2, 3)]


@pytest.mark.django_db(transaction=True)
def test_a_series_has_no_gaps_when_issued_in_parallel(clock, company):
    clock("2027-03-01 10:00")
    for _ in range(12):
        company("abonament-500")
    clock("2027-04-01 10:00")
    contracts = list(closing.unclosed_contracts(date(2027, 3, 1)))
    in_parallel(24, lambda number: closing.close(contracts[number // 2], date(2027, 3, 1)))
    assert sorted(Document.unscoped.values_list("number", flat=True)) == [
        f"FV/2027/{number:06}" for number in range(1, 13)
    ]


def test_beat_catches_up_but_leaves_months_before_the_customer_was_added(clock, company):
    clock("2027-03-10 10:00")
    who = company("abonament-500", activated=date(2027, 1, 1))
    clock("2027-06-03 10:00")
    tasks.close_months()
    assert who.invoices("period_from") == [("2027-03-01",), ("2027-04-01",), ("2027-05-01",)]
    command("close_period", "2027-01")
    assert who.invoices("period_from", "net")[-1] == ("2027-01-01", "40.00")
    with pytest.raises(CommandError, match="not ended"):
        command("close_period", "2027-06")


def test_vat_is_at_the_period_s_rate_and_a_refund_that_does_not_fit_waits(clock, company):
    clock("2027-03-01 10:00")
    who = company("abonament-500")
    VatRate.objects.create(valid_from="2027-04-01", percent=22)
    Item.objects.create(
        customer=who.customer, contract=who.contract, key="k", description="Zwrot", net=-50, period="2027-04-01"
    )
    for month in ("2027-03", "2027-04", "2027-05"):
        close(clock, month)
    assert who.invoices("net", "vat") == [("40.00", "9.20"), ("0.00", "0.00"), ("30.00", "6.60")]


@pytest.mark.parametrize(
    ("day", "due"), [("2027-03-10", "2027-03-10"), ("2027-03-27", "2027-03-30"), ("2026-12-24", "2026-12-28")]
)
def test_a_due_date_moves_to_a_working_day(day, due):
    assert str(working_day_from(date.fromisoformat(day))) == due
