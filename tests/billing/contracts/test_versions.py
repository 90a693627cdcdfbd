from datetime import date
from decimal import Decimal

import pytest

from billing.offers.directions import TYPICAL
from billing.offers.models import Destination, Price, Version
from tests.cast import pdf, run_beat


def add_version(staff, who, starts_on, **fields):
    form = {"offer": who.contract.plan.offer_id, "starts_on": starts_on, "summary": "Nowe ceny", **fields}
    return staff.post("/admin/offers/version/add/", form, follow=True).text


def raise_price(staff, who, valid_from):
    """Through the plan's page in admin, with its present rows posted as they are."""
    url = f"/admin/offers/plan/{who.contract.plan_id}/change/"
    page = staff.get(url).context
    sets = [each.formset for each in page["inline_admin_formsets"]]
    shown = [page["adminform"].form, *(form for each in sets for form in (each.management_form, *each.forms))]
    form = {
        name: field.value()
        for each in shown
        for field in each
        for name in (field.html_name, field.html_initial_name)
        if field.value() not in (None, False)
    }
    form |= {f"{each.prefix}-INITIAL_FORMS": len(each.forms) for each in sets} | {
        f"{each.prefix}-TOTAL_FORMS": len(each.forms) + (each.model is Price) for each in sets
    }
    prices = next(each for each in sets if each.model is Price)
    row = {
        "service": "sms_eco",
        "destination": Destination.objects.get(slug="poland").id,
        "amount": "0.5",
        "valid_from": valid_from,
    }
    return staff.post(
        url, form | {f"{prices.prefix}-{len(prices.forms)}-{name}": value for name, value in row.items()}, follow=True
    ).text


def announce(staff):
    staff.post("/admin/offers/version/", {"action": "announce", "_selected_action": Version.objects.get().id})


def rate(who):
    return who.contract.tariff().price("sms_eco", TYPICAL, 1).rate


def test_a_subscription_s_prices_change_after_a_whole_month_and_silence_accepts(company, staff, clock):
    clock("2027-03-15 10:00")
    silent, objector = company("abonament-2000"), company("abonament-2000")
    assert "too little notice" in add_version(staff, silent, "2027-04-30")
    assert "too little notice" in raise_price(staff, silent, "2027-04-30")
    assert "First add a version" in raise_price(staff, silent, "2027-05-01")
    add_version(staff, silent, "2027-05-01")
    assert "successfully" in raise_price(staff, silent, "2027-05-01")
    announce(staff)
    assert silent.subjects("Nowe warunki") == ["Nowe warunki od 1 maja 2027"]
    assert "PLN\xa00.07 → <strong>PLN\xa00.50" in silent.browser.get("/contract/").text
    clock("2027-04-14 10:00")
    objector.browser.post("/contract/objection/", {"uploads": pdf()})
    clock("2027-04-15 10:00")
    assert silent.browser.post("/contract/objection/", {"uploads": pdf()}).status_code == 404
    clock("2027-05-01 10:00")
    assert (rate(silent), rate(objector), objector.contract.ends_on) == (
        Decimal("0.5"),
        Decimal("0.07"),
        date(2027, 5, 31),
    )


@pytest.mark.parametrize(
    ("day", "fixed_until", "by_law", "last"),
    [
        ("04-07", None, "", date(2027, 5, 7)),
        ("04-07", date(2027, 3, 20), "", date(2027, 6, 7)),
        ("04-07", date(2028, 1, 1), "", date(2027, 5, 7)),
        ("04-08", None, "", None),
        ("04-07", None, "on", None),
    ],
)
def test_an_objection_to_a_monthly_package_s_new_terms(company, staff, clock, day, fixed_until, by_law, last):
    clock("2027-03-15 10:00")
    who = company("miesieczny-1000")
    who.set_contract(fixed_until=fixed_until)
    assert "too little notice" in add_version(staff, who, "2027-04-13")
    add_version(staff, who, "2027-04-14", by_law=by_law)
    run_beat()  # It is the last day for it, so beat announces it.
    clock(f"2027-{day} 10:00")
    who.browser.post("/contract/objection/")
    assert who.contract.ends_on == last
