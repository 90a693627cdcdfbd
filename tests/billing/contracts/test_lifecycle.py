from datetime import date, timedelta

import pytest
from django.utils import timezone

from accounts.models import Customer
from billing.offers.models import Promotion, Term
from billing.offers.products import Product
from tests.cast import PHONE, pdf, run_beat


@pytest.fixture
def subscriber(company, clock):
    clock("2027-01-01 10:00")
    return company("abonament-2000")


def step(staff, who, name, **form):
    return staff.post(f"/admin/contracts/contract/{who.contract.id}/steps/{name}/", form, follow=True).text


def dates(who, *names):
    found = who.api.get("/contract").json()
    return tuple(found[name] for name in names)


def history(who):
    return [(each.kind, str(each.day)) for each in who.contract.events.order_by("id")]


def test_a_customer_is_brought_in_in_the_state_that_its_age_implies(company, clock):
    clock("2026-12-21 10:00")
    young, old = (company("abonament-500", activated=date(year, 3, 15)) for year in (2026, 2025))
    names = "status", "term", "fixed_term_ends", "non_renewal_deadline", "ends_if_notice_today"
    assert dates(young, *names) == ("active", "fixed", "2027-03-14", "2027-02-12", "2027-03-14")
    assert dates(old, *names) == ("active", "indefinite", None, None, "2027-01-31")
    assert old.subjects() == []


def test_declining_needs_a_signed_document_and_can_be_withdrawn(subscriber):
    assert "required" in subscriber.browser.post("/contract/notice/").text
    assert subscriber.browser.get("/contract/notice/?pdf").getvalue().startswith(b"%PDF")
    subscriber.browser.post("/contract/notice/", {"uploads": pdf()})
    assert dates(subscriber, "ends_on") == ("2027-12-31",)
    assert "made already" in subscriber.browser.post("/contract/notice/", {"uploads": pdf()}).text
    subscriber.browser.post("/contract/withdrawal/", {"uploads": pdf()})
    assert dates(subscriber, "ends_on") == (None,)


def test_a_customer_cannot_withdraw_the_operator_s_notice(shop, staff):
    step(staff, shop, "notice", day=timezone.localdate(), by_operator="on")
    assert "no statement" in shop.browser.post("/contract/withdrawal/").text
    assert shop.contract.ends_on == timezone.localdate() + timedelta(days=30)


def test_a_letter_counts_from_its_arrival_even_when_entered_after_the_deadline(subscriber, staff, clock):
    clock("2027-12-10 10:00")
    step(staff, subscriber, "notice", day="2027-12-01")
    assert dates(subscriber, "ends_on") == ("2027-12-31",)


def test_beat_catches_up_after_a_long_stop_with_each_step_under_its_own_date(subscriber, clock):
    clock("2027-12-02 10:00")
    subscriber.browser.post("/contract/notice/", {"uploads": pdf()})
    subscriber.browser.post("/contract/plan/", {"plan": "abonament-500"})
    later = subscriber.send(send_at=timezone.now() + timedelta(days=200))
    subscriber.api.post("/schedules", send={"to": [PHONE], "text": "Hej"}, repeat="daily", time="10:00")
    clock("2028-04-10 10:00")
    assert subscriber.api.post("/sends", to=[PHONE], text="Hej").json()["code"] == "contract_not_active"
    run_beat()
    run_beat()
    assert history(subscriber)[-3:] == [
        ("plan_started", "2028-01-01"),
        ("indefinite", "2028-01-01"),
        ("ended", "2028-02-29"),
    ]
    assert subscriber.invoices("net") == [("140.00",)] * 12 + [("40.00",)] * 2
    assert subscriber.api.get(f"/sends/{later.id}").json()["status"] == "cancelled"
    assert subscriber.api.get("/schedules").json()["results"][0]["is_active"] is False
    assert subscriber.browser.get("/contacts/export/?format=csv").status_code == 200


def test_an_offer_can_renew_for_further_terms(subscriber, clock):
    Term.objects.create(contract=subscriber.contract, name="renewal_months", value="6")
    clock("2028-08-01 10:00")
    assert dates(subscriber, "term", "fixed_term_ends", "non_renewal_deadline") == ("fixed", "2028-12-31", "2028-12-01")
    assert history(subscriber)[1:] == [("renewed", "2028-01-01"), ("renewed", "2028-07-01")]


def test_two_reminders_precede_the_last_day_to_decline(subscriber, clock):
    for day, count in (("10-31", 0), ("11-01", 1), ("11-23", 1), ("11-24", 2), ("12-02", 2)):
        clock(f"2027-{day} 10:00")
        run_beat()
        assert len(subscriber.subjects("zrezygnować do 1 grudnia")) == count


@pytest.mark.parametrize(("vat", "kind", "gross"), [("yes", "vat", "516.60"), ("no", "debit_note", "420.00")])
def test_termination_in_a_fixed_term_costs_the_remaining_fees(subscriber, staff, clock, vat, kind, gross):
    Term.objects.create(contract=subscriber.contract, name="penalty_bears_vat", value=vat)
    clock("2027-09-30 10:00")
    step(staff, subscriber, "terminated", ground="spam", day="2027-09-30", charge="on")
    assert subscriber.invoices("net", "gross", "due", kind=kind) == [("420.00", gross, "2027-10-07")]
    assert dates(subscriber, "status") == ("active",)
    clock("2027-10-01 00:01")
    assert dates(subscriber, "status", "ends_on") == ("ended", "2027-09-30")


def test_a_discount_is_taken_back_but_not_when_the_operator_loses_its_licence(subscriber, company, staff, clock):
    other = company("abonament-2000")
    Promotion.objects.create(name="Start", plan=other.contract.plan, percent=50, ends_on=date(2027, 2, 14))
    clock("2027-09-30 10:00")
    step(staff, subscriber, "terminated", ground="spam", day="2027-09-30", charge="on")
    step(staff, other, "terminated", ground="licence_lost", day="2027-09-30", charge="on")
    assert (subscriber.invoices("net"), other.invoices()) == ([("525.00",)], [])  # 420 + 70 + 35


def test_grounds_have_their_conditions(subscriber, company, staff, clock):
    monthly = company("miesieczny-1000")
    assert "does not allow" in step(staff, subscriber, "terminated", ground="arrears", day="2027-01-01")
    assert "valid choice" in step(staff, monthly, "terminated", ground="spam", day="2027-01-01")
    step(staff, monthly, "warned")
    for day, last in (("2027-01-08", None), ("2027-01-09", "2027-01-09")):
        clock(f"{day} 10:00")
        step(staff, monthly, "terminated", ground="warned_breach", day=day)
        assert dates(monthly, "ends_on") == (last,)


def test_a_customer_may_leave_two_weeks_after_warning_of_a_gross_breach(company, clock):
    clock("2027-01-01 10:00")
    who = company("miesieczny-1000")
    who.browser.post("/contract/warning/", {"note": "Nic nie działa"})
    for day, last in (("2027-01-15", None), ("2027-01-16", "2027-01-16")):
        clock(f"{day} 10:00")
        who.browser.post("/contract/leaving/")
        assert dates(who, "ends_on") == (last,)


def test_a_sole_trader_s_death_ends_the_contract_and_later_messages_are_still_billed(subscriber, staff, clock):
    clock("2027-02-03 10:00")
    subscriber.deliver(10)
    assert "not marked" in step(staff, subscriber, "died", day="2027-01-31")
    Customer.objects.update(is_sole_trader=True)
    step(staff, subscriber, "died", day="2027-01-31")
    clock("2027-03-01 10:00")
    run_beat()
    assert (subscriber.contract.status, subscriber.invoices("net")) == ("ended", [("140.00",), ("0.70",)])


def test_staff_suspend_and_restore_and_the_machine_refuses_other_moves(shop, staff):
    assert "present state" in step(staff, shop, "restored")
    step(staff, shop, "suspended", note="Spam")
    assert shop.api.post("/sends", to=[PHONE], text="Hej").status_code == 403
    step(staff, shop, "restored")
    assert shop.api.post("/sends", to=[PHONE], text="Hej").status_code == 202


def test_a_fixed_term_allows_only_a_dearer_plan_from_the_next_month(subscriber, clock):
    assert "cannot move" in subscriber.browser.post("/contract/plan/", {"plan": "abonament-500"}, follow=True).text
    subscriber.browser.post("/contract/plan/", {"plan": "abonament-10000"})
    costs = []
    for time in ("2027-01-31 23:59", "2027-02-01 00:00"):
        clock(time)
        costs.append(subscriber.api.post("/sends/quote", to=[PHONE], text="Hej").json()["cost"])
    assert costs == ["0.07", "0.06"]


def test_a_promotion_lowers_a_package_s_price_only_on_its_days(shop, clock):
    clock("2027-06-01 10:00")
    Promotion.objects.create(
        name="Lato", product=Product.objects.get(slug="sms-500"), percent=10, ends_on=date(2027, 6, 1)
    )
    assert shop.order("sms-500")["net"] == "63.00"
    clock("2027-06-02 10:00")
    assert shop.order("sms-500")["net"] == "70.00"
