import pytest

from billing.payments import arrears
from billing.periods.tasks import close_months
from tests.cast import PHONE, assert_books_add_up, command


@pytest.fixture
def debtor(clock, company):
    """Owes 49.20, due on 10 February."""
    clock("2027-01-01 10:00")
    who = company("abonament-500")
    clock("2027-02-01 10:00")
    close_months()
    return who


def act(staff, action, who):
    return staff.post(
        "/admin/payments/debtor/", {"action": action, "_selected_action": who.contract.id}, follow=True
    ).text


def test_one_free_reminder_comes_three_days_after_the_due_date(debtor, clock):
    for day, count in (("12", 0), ("13", 1), ("20", 1)):
        clock(f"2027-02-{day} 10:00")
        arrears.remind()
        assert len(debtor.subjects("Przypomnienie")) == count
    assert "overdue invoices" in debtor.browser.get("/").text


def test_a_debt_over_30_days_old_allows_restriction_and_two_fees_and_payment_lifts_it(debtor, staff, clock):
    clock("2027-03-12 10:00")
    assert "does not allow this" in act(staff, "restrict", debtor)
    clock("2027-03-13 10:00")
    for action in ("restrict", "charge_reminder", "charge_demand"):
        act(staff, action, debtor)
    assert "charged for this debt already" in act(staff, "charge_reminder", debtor)
    assert debtor.invoices("net", "vat", kind="debit_note") == [("10.00", "0.00"), ("50.00", "0.00")]
    assert debtor.api.post("/sends", to=[PHONE], text="Hi").status_code == 403
    assert "by 22 March 2027" in debtor.browser.get("/balance/").text
    clock("2027-03-23 10:00")
    assert arrears.arrears_of(debtor.contract).may_terminate
    command("book_payment", "FV/2027/000001", "49.19")
    assert debtor.contract.status == "restricted"
    command("book_payment", "FV/2027/000001", "0.01")
    assert debtor.api.post("/sends", to=[PHONE], text="Hi").status_code == 202
    assert_books_add_up()


def test_fees_go_on_under_restriction_and_payment_does_not_lift_a_suspension(debtor, staff, clock):
    clock("2027-03-13 10:00")
    act(staff, "restrict", debtor)
    clock("2027-04-01 10:00")
    close_months()
    assert debtor.invoices("net") == [("40.00",)] * 3
    debtor.set_contract(status="suspended")
    command("book_payment", "FV/2027/000001 FV/2027/000002 FV/2027/000003", "147.60")
    assert debtor.contract.status == "suspended"


def test_two_unpaid_periods_of_a_monthly_package_allow_termination(clock, company):
    clock("2027-01-01 10:00")
    who = company("miesieczny-1000")
    for day, expected in (("02-01", False), ("02-16", True)):
        clock(f"2027-{day} 10:00")
        who.balance()
        assert arrears.arrears_of(who.contract).may_terminate == expected
