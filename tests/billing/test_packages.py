from decimal import Decimal

import pytest

from accounts.models import Operator
from billing.ledger import postings
from billing.ledger.models import Entry
from billing.offers.models import Term
from billing.offers.products import Product, ProductPrice
from billing.packages import orders, tasks, usage
from billing.packages.models import Order
from messaging.sends.steering import control
from tests.cast import PHONE, Api, Courier, assert_books_add_up, command, in_parallel
from tests.plain import phones

UNITS = ("package_units", "packages_valid_until")


@pytest.fixture
def shop(clock, company):
    clock("2027-06-01 10:00")
    return company()


def test_the_preset_packages(shop):
    prices = {each["units"]: each["net"] for each in shop.api.get("/packages").json()["results"] if each["units"]}
    sizes = (500, 1000, 2500, 5000, 10_000, 25_000, 50_000, 100_000, 200_000, 500_000, 1_000_000)
    nets = (70, 130, 300, 550, 1000, 2325, 4350, 8200, 15_400, 36_000, 67_000)
    assert prices == {size: f"{net}.00" for size, net in zip(sizes, nets, strict=True)}


def test_only_the_full_amount_activates_a_package_and_issues_its_invoice(shop):
    order = shop.order("sms-500")
    proforma = order["proforma"]
    assert (order["status"], proforma["gross"], proforma["due"]) == ("awaiting_payment", "86.10", "2027-06-08")
    command("book_payment", proforma["number"], "86,09")
    assert (shop.balance(*UNITS), shop.invoices()) == ((0, None), [])
    command("book_payment", proforma["number"].lower(), "0.01")
    assert shop.balance(*UNITS) == (500, "2027-07-01")
    assert shop.invoices("net", "vat", "gross", "status") == [("70.00", "16.10", "86.10", "paid")]
    assert shop.api.delete(f"/package-orders/{order['id']}").json()["code"] == "order_fulfilled"
    assert_books_add_up()


def test_a_top_up_is_net_and_an_overpayment_is_gross_credit_for_the_next_document(shop):
    command("book_payment", shop.order("top-up", amount="100")["proforma"]["number"], "223.00")
    assert shop.balance("money", "credit") == ("200.00", "100.00")
    assert shop.order("sms-500")["status"] == "active"
    assert shop.order("sms-500")["proforma"]["unpaid"] == "72.20"
    shop.api.delete(f"/package-orders/{Order.unscoped.latest('id').id}")
    assert shop.balance("package_units", "credit") == (500, "13.90")
    assert_books_add_up()


def test_a_package_comes_before_money_and_a_send_that_needs_more_is_refused_whole(shop):
    shop.buy("sms-500")
    quoted = shop.api.post("/sends/quote", to=phones(501), text="Hi").json()
    assert (quoted["cost"], quoted["package_units"]) == ("0.00", 501)
    refused = shop.api.post("/sends", to=phones(251), text="a" * 161)
    assert (refused.status_code, refused.json()["code"], refused.json()["missing_units"]) == (
        402,
        "insufficient_units",
        2,
    )
    shop.deliver(500)
    assert shop.balance("money", *UNITS) == ("100.00", 0, None)
    shop.deliver(1)
    assert shop.balance("money") == ("99.84",)


@pytest.mark.parametrize(("letters", "units"), [(1, 2), (161, 3)])
def test_express_takes_whole_units(shop, letters, units):
    shop.buy("sms-500")
    shop.deliver(1, text="a" * letters, express=True)
    assert shop.balance("package_units") == (500 - units,)


def test_a_new_package_extends_live_ones_and_the_oldest_is_used_first(shop, clock):
    shop.buy("sms-500")
    shop.deliver(300)
    clock("2027-06-28 10:00")
    shop.buy("sms-10000")
    assert shop.balance(*UNITS) == (10_200, "2027-07-31")
    shop.deliver(67, text="a" * 400)  # The last of them takes two units from one package and one from the other.
    assert [(each["package"], each["left"]) for each in shop.balance("packages")[0]] == [("sms-10000", 9999)]
    assert_books_add_up()


@pytest.mark.parametrize(("used", "day", "end"), [(500, "2027-06-10", "2027-07-10"), (0, "2027-07-02", "2027-08-01")])
def test_a_used_up_or_lapsed_package_is_not_revived_and_adds_no_days(shop, clock, used, day, end):
    shop.buy("sms-500")
    if used:
        shop.deliver(used)
    clock(f"{day} 00:01")
    shop.buy("sms-1000")
    assert shop.balance(*UNITS) == (1000, end)


def test_a_package_works_through_its_last_day_and_units_that_come_back_later_lapse(shop, clock):
    shop.buy("sms-500")
    clock("2027-07-01 23:59")
    queued = shop.send(phones(10))
    clock("2027-07-02 00:00")
    tasks.tend_packages()
    control.cancel(queued)
    tasks.tend_packages()
    assert list(Entry.unscoped.filter(kind="lapse").values_list("available", flat=True)) == [-490, -10]
    shop.deliver(1)
    assert shop.balance("money", *UNITS) == ("99.84", 0, None)
    assert_books_add_up()


def test_packages_are_blocked_only_while_the_balance_is_negative(shop):
    shop.buy("sms-500")
    postings.adjust(shop.customer.id, Decimal("-100.01"), Entry.Kind.ADJUSTMENT, "debt")
    assert shop.api.post("/sends", to=[PHONE], text="Hi").json()["code"] == "packages_blocked"
    postings.adjust(shop.customer.id, Decimal("0.01"), Entry.Kind.ADJUSTMENT, "paid")
    assert shop.api.post("/sends", to=[PHONE], text="Hi").status_code == 202


def test_an_offer_can_let_the_rest_spill_over_even_within_a_message(shop):
    Term.objects.create(contract=shop.contract, name="spill_over", value="yes")
    shop.buy("sms-500")
    shop.deliver(170, text="a" * 400)  # 510 parts.
    assert shop.balance("money", "package_units") == ("98.40", 0)
    costs = [each["cost"] for each in shop.api.get("/messages", limit=5).json()["results"]]
    assert costs == ["0.48", "0.48", "0.48", "0.16", "0.00"]
    assert_books_add_up()


def test_each_threshold_brings_one_email_and_an_activation_arms_them_again(shop):
    def after(count):
        shop.deliver(count)
        usage.report_thresholds(), usage.report_thresholds()
        return [subject.split()[1] for subject in shop.subjects("%")]

    shop.buy("sms-500")
    assert [after(399), after(1), after(49)] == [[], ["80%"], ["80%"]]
    shop.deliver(1)  # Beat has not noticed this one when the next package comes.
    shop.buy("sms-500")
    assert after(439) == ["80%", "90%"]  # The base is now 550.
    assert after(111) == ["80%", "90%", "80%", "90%", "100%"]


def test_neither_failed_messages_nor_a_lapse_count_as_use_and_a_lapse_is_announced_once(shop, clock):
    shop.buy("sms-500")
    queued = shop.send(phones(500))
    usage.report_thresholds()
    control.cancel(queued)
    for day in ("06-27", "06-28", "06-29", "07-02"):
        clock(f"2027-{day} 08:00")
        tasks.tend_packages(), usage.report_thresholds()
    assert shop.subjects("%|wygasają") == ["Twoje pakiety wygasają 1 lipca 2027"]


def test_an_allowance_has_the_same_emails_each_month(clock, company):
    clock("2027-06-16 10:00")
    who = company("abonament-500")  # Half a month: 20.00, or 250 Eco.
    who.deliver(225)
    usage.report_thresholds()
    clock("2027-07-01 00:00")
    who.deliver(400)
    usage.report_thresholds()
    assert who.subjects("%") == [f"Wykorzystano {percent}% abonamentu" for percent in (80, 90, 80)]


@pytest.mark.django_db(transaction=True)
def test_parallel_sends_payments_and_workers_take_no_unit_twice_and_email_once(company):
    who = company(balance="0")
    number = who.order("sms-500")["proforma"]["number"]
    in_parallel(4, lambda _: command("book_payment", number, "86.10"))
    assert (who.balance("package_units", "credit"), len(who.invoices())) == ((500, "258.30"), 1)
    codes = in_parallel(16, lambda _: Api(who.token).post("/sends", to=phones(50), text="Hi").status_code)
    assert sorted(codes) == [202] * 10 + [402] * 6
    in_parallel(4, lambda _: Courier().deliver_all())
    in_parallel(8, lambda _: usage.report_thresholds())
    assert len(who.subjects("%")) == 3
    assert_books_add_up()


def test_the_panel_forecasts_when_a_package_runs_out(shop, clock):
    shop.buy("sms-500")
    shop.deliver(50)
    clock("2027-06-02 11:00")
    shop.deliver(50)
    assert "runs out on 10 June 2027" in shop.browser.get("/").text


def test_a_monthly_package_is_there_from_the_first_second_and_lapses_with_its_month(clock, company):
    clock("2027-06-20 10:00")
    who = company("miesieczny-1000")
    assert (who.balance(*UNITS), who.invoices("net", "due")) == ((1000, "2027-06-30"), [("100.00", "2027-07-05")])
    who.deliver(10)
    clock("2027-07-01 00:00")
    who.deliver(1005)
    assert (who.balance("package_units", "used_in_arrears"), len(who.invoices())) == ((0, "0.60"), 2)


def test_a_contract_may_withhold_the_package_until_it_is_paid(clock, company):
    clock("2027-06-20 10:00")
    who = company("miesieczny-1000")
    Term.objects.create(contract=who.contract, name="withhold_package", value="yes")
    clock("2027-07-01 08:00")
    assert who.balance("package_units") == (0,)
    command("book_payment", who.invoices()[-1]["number"], "123")
    assert who.balance(*UNITS) == (1000, "2027-07-31")
    assert_books_add_up()


def test_recurring_packages_add_up_renew_and_last_to_the_month_s_end(clock, company):
    clock("2027-06-20 10:00")
    who = company("smsc")
    first, _ = who.order("sms-home-10000"), who.order("sms-home-10000")
    who.deliver(5, 602_000_000), who.deliver(5)
    assert (first["proforma"], who.balance("package_units", "used_in_arrears")) == (None, (19_995, "0.75"))
    assert who.api.delete(f"/package-orders/{first['id']}").json()["ends_on"] == "2027-06-30"
    clock("2027-07-01 00:00")
    assert who.balance(*UNITS) == (10_000, "2027-07-31")
    assert who.order("mms-home-10000")["code"] == "unknown_package"


def test_an_identifier_switches_once_a_month(clock, company):
    clock("2027-06-20 10:00")
    who = company("smsc")
    assert who.order("short-number")["code"] == "unknown_package"
    ProductPrice.objects.create(contract=who.contract, product=Product.objects.get(slug="short-number"), amount=300)
    path = f"/package-orders/{orders.carry_out(orders.place(who.customer, 'short-number')).id}"
    assert who.api.delete(path).json()["code"] == "switched_this_month"
    clock("2027-07-10 10:00")
    assert who.api.delete(path).json()["ends_on"] == "2027-07-10"
    assert who.order("short-number")["code"] == "switched_this_month"
    assert who.api.get("/invoices/upcoming").json()["lines"][-1]["net"] == "96.77"


def test_an_order_is_refused_whole_and_a_retry_is_one_order(shop):
    assert [shop.order(*each)["code"] for each in (["top-up"], ["gold"])] == ["invalid_amount", "unknown_package"]
    answers = [shop.api.post("/package-orders", {"Idempotency-Key": "k"}, package="sms-500").json() for _ in range(2)]
    assert answers[0] == answers[1]
    Operator.objects.update(nip="")
    assert (shop.order("sms-500")["code"], Order.unscoped.count()) == ("operator_details_missing", 1)
