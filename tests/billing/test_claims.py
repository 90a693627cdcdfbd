from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest

from billing.claims import downtime
from billing.claims.models import Complaint, Outage
from billing.offers.models import Plan
from billing.offers.tariffs import load_terms
from tests.cast import command, complain, pdf, run_beat

WARSAW = ZoneInfo("Europe/Warsaw")


def outage(start, hours, kind="fault", **fields):
    start = datetime.fromisoformat(start).replace(tzinfo=WARSAW).astimezone(UTC)
    return Outage.objects.create(kind=kind, starts_at=start, ends_at=start + timedelta(hours=hours), **fields)


def pay(who):
    run_beat()
    for number, unpaid in who.invoices("number", "unpaid"):
        if Decimal(unpaid):
            command("book_payment", number, unpaid)


@pytest.mark.parametrize(
    ("hours", "kind", "net"),
    [
        (36, "fault", "126.00"),
        (24, "fault", "140.00"),
        (36, "planned", "140.00"),
        (36, "carrier", "140.00"),
        (36, "force_majeure", "140.00"),
    ],
)
def test_a_long_outage_refunds_a_thirtieth_for_each_day_once(company, clock, hours, kind, net):
    clock("2027-03-01 10:00")
    who = company("abonament-2000")
    outage("2027-03-10 18:00", hours, kind)
    outage("2027-03-10 20:00", 2, kind)
    for day in ("03-20", "03-21", "04-01"):
        clock(f"2027-{day} 10:00")
        run_beat()
    assert who.invoices("net") == [(net,)]


@pytest.mark.parametrize(
    ("minutes", "unhelped", "claimed", "net"),
    [
        (670, 0, "04-30", "881.10"),
        (670, 0, "05-01", "900.00"),
        (670, 130, "04-30", "900.00"),
        (20_000, 0, "04-30", "0.00"),
    ],
)
def test_a_late_repair_is_claimed_and_comes_off_the_next_package(company, clock, minutes, unhelped, claimed, net):
    clock("2027-03-01 10:00")
    who = company("miesieczny-10000")
    outage("2027-03-10 08:00", minutes / 60, unhelped_minutes=unhelped)
    clock(f"2027-{claimed} 10:00")
    pay(who)
    who.browser.post("/status/claim/")
    who.browser.post("/status/claim/")
    clock("2027-05-02 10:00")
    run_beat()
    assert who.invoices("net") == [("900.00",), ("900.00",), (net,)]


@pytest.mark.parametrize(
    ("hours", "percent"),
    [(43.8, 0), (43.81, 20), (50, 20), (52.56, 20), (53, 40), (62, 60), (79, 80), (87.6, 80), (88, 100)],
)
def test_the_share_refunded_for_a_year_s_availability(presets, hours, percent):
    start, terms = (
        datetime(2026, 3, 28, tzinfo=UTC),
        load_terms(Plan.objects.get(slug="miesieczny-1000"), date(2026, 1, 1)),
    )
    assert (
        downtime.refunded_percent(downtime.availability([(start, start + timedelta(hours=hours))], 2026, WARSAW), terms)
        == percent
    )


def test_availability_is_refunded_in_january(company, clock):
    clock("2026-11-01 10:00")
    who = company("miesieczny-10000")
    for day in range(10, 20):
        outage(f"2026-11-{day} 08:00", 5)
    for day in ("2026-12-31", "2027-01-02", "2027-01-03"):
        clock(f"{day} 10:00")
        pay(who)
        assert ("PLN\xa0180.00" in who.browser.get("/status/").text) == day.startswith("2027")
    assert who.subjects("zwrot") == ["Możesz odebrać zwrot"]


def test_planned_work_needs_notice_and_reaches_only_its_customers(company, staff, clock, client):
    clock("2027-03-01 10:00")
    monthly, subscriber = company("miesieczny-1000"), company("abonament-500")
    form = {
        "kind": "planned",
        "description": "Wymiana łącza",
        "starts_at_0": "2027-03-02",
        "starts_at_1": "12:00",
        "unhelped_minutes": 0,
    }
    assert "can start after" in staff.post("/admin/claims/outage/add/", form).text
    staff.post("/admin/claims/outage/add/", form | {"customers": monthly.customer.id})
    assert (len(monthly.subjects("Prace planowe")), subscriber.subjects("Prace")) == (1, [])
    assert [
        "Wymiana" in each.get(url).text
        for each, url in ((monthly.browser, "/"), (subscriber.browser, "/"), (client, "/status/"))
    ] == [True, False, False]


def answer(staff, action="decide", **form):
    return staff.post(
        f"/admin/claims/complaint/{Complaint.unscoped.latest('id').id}/{action}/",
        {"text": "Bo tak"} | form,
        follow=True,
    ).text


@pytest.mark.parametrize(
    ("plan", "day", "status"),
    [
        ("abonament-500", "03-10", "open"),
        ("abonament-500", "03-09", "unheard"),
        ("miesieczny-1000", "05-10", "open"),
        ("miesieczny-1000", "05-09", "unheard"),
    ],
)
def test_a_late_complaint_is_left_unheard(company, clock, plan, day, status):
    clock("2027-06-10 10:00")
    complain(company(plan), f"2027-{day}")
    assert Complaint.unscoped.values_list("status", "due_on").get() == (
        status,
        date(2027, 7, 10) if status == "open" else None,
    )


def test_an_appeal_is_heard_once_and_its_refund_is_on_the_next_invoice(company, staff, clock):
    clock("2027-06-01 10:00")
    who = company("abonament-2000")
    url = complain(who, uploads=pdf()).request["PATH_INFO"]
    assert "only where the contract" in answer(staff, "extend", day="2027-08-01")
    answer(staff, upheld="off")
    clock("2027-06-15 10:00")
    who.browser.post(url, {"text": "Nie zgadzam się"})
    assert Complaint.unscoped.get().due_on == date(2027, 7, 15)
    answer(staff, upheld="on", refund="20")
    assert "present state" in answer(staff, upheld="on", refund="20")
    assert "time to appeal is over" in who.browser.post(url, {"text": "Jeszcze raz"}, follow=True).text
    assert who.api.get("/invoices/upcoming").json()["net"] == "120.00"
    assert len(who.subjects("Reklamacja")) == 4


def test_a_prepaid_customer_s_refund_goes_to_the_balance(shop, staff):
    complain(shop)
    answer(staff, upheld="on", refund="5")
    assert shop.balance("money") == ("105.00",)


def test_a_refund_that_no_invoice_is_left_for_becomes_a_correction(company, staff, clock):
    clock("2027-06-01 10:00")
    who = company("miesieczny-1000")
    who.set_contract(ends_on="2027-06-30")
    pay(who)
    complain(who)
    assert "Done" in answer(staff, "extend", day="2027-08-01")
    answer(staff, upheld="on", refund="10")
    clock("2027-07-01 10:00")
    run_beat()
    run_beat()
    assert (who.invoices("net", kind="correction"), who.balance("credit")) == ([("-10.00",)], ("12.30",))


def test_a_claimed_refund_is_shown_until_and_after_its_invoice(company, clock):
    clock("2027-03-01 10:00")
    who = company("miesieczny-10000")
    outage("2027-03-10 08:00", 11.2)
    clock("2027-03-20 10:00")
    pay(who)
    who.browser.post("/status/claim/")
    for path in ("/status/", "/balance/"):
        page = who.browser.get(path).text
        assert "PLN\xa018.90" in page and "the next invoice for your package" in page
    clock("2027-04-01 10:00")
    run_beat()
    (refund,) = who.browser.get("/balance/").context["refunds"]
    assert (refund.net, refund.document.net) == (Decimal("18.90"), Decimal("881.10"))
