"""What a live contract rests on changes only by an announced step. A mistake that has not started can be mended."""

from datetime import date
from decimal import Decimal

import pytest
from django.contrib import admin

from billing.contracts import endings, safeguards, versions
from billing.contracts.admin_base import GuardedAdmin, GuardedFormSet
from billing.offers.models import Destination, Offer, Plan, Price, Promotion, Term, Version
from billing.offers.products import Product, ProductPrice
from tests.billing.contracts.doing import delete, delete_in_bulk, edit, edit_row, last_mail, ordered, paper
from tests.billing.contracts.test_versions import rate
from tests.cast import mails, run_beat

GUARDED = tuple(model for models, _rule in safeguards.RULES for model in models)
SAVED = "uccessfully"  # Django starts some of its messages with that word.


def price_list():
    return [list(model.objects.order_by("id").values()) for model in GUARDED]


def poland():
    return Destination.objects.get(slug="poland")


@pytest.fixture
def subscriber(company, clock):
    clock("2027-03-15 10:00")
    return company("abonament-2000")


@pytest.fixture
def announced(subscriber):
    """Eco goes up to 0.50 on 1 May."""
    plan = subscriber.contract.plan
    version = Version.objects.create(offer=plan.offer, starts_on=date(2027, 5, 1), summary="Nowe ceny")
    price = Price.objects.create(
        plan=plan, service="sms_eco", destination=poland(), amount="0.5", valid_from=version.starts_on
    )
    versions.announce(version)
    return version, price


def test_every_admin_page_that_edits_the_price_list_is_guarded():
    for model, page in admin.site._registry.items():
        inlines = [inline for inline in page.inlines if inline.model in GUARDED]
        assert isinstance(page, GuardedAdmin) or not (model in GUARDED or inlines), model
        assert all(issubclass(inline.formset, GuardedFormSet) for inline in inlines), model


def test_what_a_live_contract_rests_on_can_be_neither_edited_nor_deleted(company, staff, clock, subtests):
    clock("2027-03-15 10:00")
    contract = company("miesieczny-1000").contract
    plan, offer = contract.plan, contract.plan.offer
    package = Product.objects.get(slug="miesieczny-sms-1000")
    promotion = Promotion.objects.create(name="Start", plan=plan, percent=Decimal(50), ends_on=date(2027, 12, 31))
    version = Version.objects.create(offer=offer, starts_on=date(2027, 3, 1), summary="Regulamin", text="§ 1")
    price, fee = Price.objects.filter(offer=offer).first(), ProductPrice.objects.get(product=package)
    own = Term.objects.create(contract=contract, name="max_parts", value="10", valid_from=date(2027, 3, 1))
    before = price_list()
    attempts = {
        "another offer": lambda: edit(staff, plan, offer=Offer.objects.get(slug="prepaid").id),
        "grounds": lambda: edit(staff, offer, grounds=["spam"]),
        "units": lambda: edit(staff, package, units=500),
        "countries": lambda: edit(staff, poland(), countries="DE"),
        "discount": lambda: edit(staff, promotion, percent=5),
        "a promotion's end": lambda: edit(staff, promotion, ends_on="2027-03-31"),
        "legal text": lambda: edit(staff, version, text="§ 2"),
        "a price": lambda: edit_row(staff, offer, price, amount="0.2"),
        "a price's day": lambda: edit_row(staff, offer, price, valid_from="2030-01-01"),
        "deleting a package's price": lambda: edit_row(staff, plan, fee, DELETE="on"),
        "deleting an individual term": lambda: edit_row(staff, contract, own, DELETE="on"),
    }
    for row in (offer, plan, package, poland(), promotion, version):
        attempts[f"deleting {row}"] = lambda row=row: delete(staff, row)
        attempts[f"deleting {row} in bulk"] = lambda row=row: delete_in_bulk(staff, row)
    for name, attempt in attempts.items():
        with subtests.test(name):
            assert f"rest on it (1): {contract.number} ({contract.customer})" in attempt()
    assert price_list() == before
    assert SAVED in edit(staff, package, name="Poprawiona nazwa")
    assert SAVED in edit(staff, offer, name="Poprawiona nazwa")


def test_an_order_and_a_coming_plan_are_rested_on_too_and_the_rest_is_free(subscriber, staff):
    subscriber.browser.post("/contract/plan/", {"plan": "abonament-10000"})
    ordered("smsc")
    prepaid = Offer.objects.get(slug="prepaid")
    for slug, is_free in (("abonament-10000", False), ("smsc", False), ("abonament-500", True)):
        assert (SAVED in edit(staff, Plan.objects.get(slug=slug), offer=prepaid.id)) == is_free
    assert SAVED in edit_row(staff, prepaid, Price.objects.filter(offer=prepaid).first(), amount="0.2")
    assert SAVED in delete(staff, Product.objects.get(slug="sms-500"))
    assert not Version.objects.exists()


def test_a_new_extra_needs_no_notice_unless_it_comes_with_the_plan(subscriber, staff):
    told = len(mails())
    for billing, message in (("once", SAVED), ("ahead", "too little notice")):
        product = Product.objects.create(slug=billing, name=billing, billing=billing)
        row = {"product": product.id, "amount": "10", "valid_from": "2027-03-15"}
        assert message in edit_row(staff, subscriber.contract.plan, ProductPrice, **row)
    assert len(mails()) == told


def test_where_no_notice_is_owed_a_price_changes_from_today_and_is_announced(company, staff, clock):
    clock("2027-03-15 10:00")
    who = company()
    row = {"service": "sms_eco", "destination": poland().id, "amount": "0.2"}
    assert "too little notice" in edit_row(staff, who.contract.plan, Price, **row, valid_from="2027-03-14")
    assert SAVED in edit_row(staff, who.contract.plan, Price, **row, valid_from="2027-03-15")
    assert rate(who) == Decimal("0.2") and "0,16 zł → 0,20 zł" in last_mail(who.owner.email)


def test_individual_terms_are_recorded_and_announced_and_cannot_reach_behind_an_invoice(subscriber, staff, clock):
    contract = subscriber.contract
    clock("2027-04-02 10:00")
    run_beat()
    row = {"name": "monthly_fee", "value": "120"}
    assert "today at the earliest" in edit_row(staff, contract, Term, **row, valid_from="2027-03-20")
    assert SAVED in edit_row(staff, contract, Term, **row, valid_from="2027-05-01")
    assert "120,00 zł, od 1 maja 2027" in last_mail(subscriber.owner.email)
    assert SAVED in edit_row(staff, contract, Term.objects.get(contract=contract), DELETE="on")
    assert "Wycofano" in last_mail(subscriber.owner.email)
    assert contract.events.filter(kind="amended", actor="staff@example.com").count() == 2


def test_a_running_promotion_is_cut_short_with_notice_and_a_coming_one_is_free(subscriber, staff):
    fields = {"name": "Start", "plan": subscriber.contract.plan, "percent": 50, "ends_on": date(2027, 12, 31)}
    assert SAVED in edit(staff, Promotion.objects.create(**fields), ends_on="2027-04-30")
    assert "do 30 kwietnia 2027" in last_mail(subscriber.owner.email)
    assert SAVED in delete(staff, Promotion.objects.create(**fields, starts_on=date(2027, 3, 16)))


def test_an_announced_price_is_mended_and_announced_again(subscriber, announced, staff, clock):
    version, price = announced
    plan, owner = subscriber.contract.plan, subscriber.owner.email
    clock("2027-03-31 10:00")
    assert SAVED in edit_row(staff, plan, price, amount="0.6")
    assert all(words in last_mail(owner) for words in ("Sprostowanie", "0,07 zł → 0,60 zł", "do 30 kwietnia"))
    clock("2027-04-20 10:00")  # Too late for a whole month's notice.
    assert "first postpone" in edit_row(staff, plan, price, amount="0.7")
    assert "too little notice" in edit(staff, version, text="Nowy regulamin")
    assert "not brought forward" in edit(staff, version, starts_on="2027-04-25")
    assert SAVED in edit_row(staff, plan, price, amount="0.09")
    assert SAVED in edit(staff, version, starts_on="2027-06-01", text="Nowy regulamin")
    assert "od 1 czerwca 2027" in last_mail(owner) and "0,07 zł → 0,09 zł" in last_mail(owner)
    for day, expected in (("05-31", "0.07"), ("06-01", "0.09")):
        clock(f"2027-{day} 10:00")
        assert rate(subscriber) == Decimal(expected)


def test_an_announced_version_is_withdrawn_with_its_prices_even_after_an_objection(subscriber, announced, staff):
    version, price = announced
    endings.object_to(subscriber.contract, version)
    assert SAVED in delete_in_bulk(staff, version)
    assert not Version.objects.exists() and not Price.objects.filter(id=price.id).exists()
    assert "Odwołujemy" in last_mail(subscriber.owner.email) and "sprzeciw" in last_mail(subscriber.owner.email)
    assert subscriber.browser.get("/contract/").status_code == 200
    form = {"offer": version.offer_id, "starts_on": version.starts_on, "summary": "Inne ceny"}
    assert SAVED in staff.post("/admin/offers/version/add/", form, follow=True).text
    assert "from this day already" in staff.post("/admin/offers/version/add/", form, follow=True).text


def test_the_first_terms_can_be_mended_until_accepted_and_never_objected_to(staff, clock):
    clock("2027-03-15 10:00")
    offer = Offer.objects.get(slug="abonament")
    version = Version.objects.create(offer=offer, starts_on=date(2027, 3, 15), summary="Regulamin", text="Literufka")
    versions.announce(version)
    assert SAVED in edit(staff, version, text="Literówka")
    contract, owner = ordered(signed=True)
    assert "has started" in edit(staff, version, text="Co innego")
    versions.announce_again(version)  # As when the periodic task gets to it only after the order.
    contract.status = "active"
    assert versions.open_to_objection(contract, date(2027, 3, 15)) == []
    assert "Literówka" in paper(owner)


def test_an_order_shows_an_announced_change_and_can_object_only_to_a_later_one(subscriber, announced, client):
    version, _price = announced
    assert "0,07\xa0zł → 0,50\xa0zł" in client.get("/register/abonament-2000/").text
    assert "New terms from 1 May 2027" in subscriber.browser.get("/contract/plan/").text
    contract, owner = ordered(signed=True)
    assert "0,07 zł → 0,50 zł" in paper(owner)
    contract.status = "active"
    assert versions.open_to_objection(contract, date(2027, 3, 15)) == []
    versions.announce_again(version)
    assert "anulować zamówienie" in last_mail("jan@example.com")
    assert versions.open_to_objection(contract, date(2027, 3, 15)) == [version]


def test_far_off_days_and_huge_prices_are_refused(staff):
    plan = Plan.objects.get(slug="prepaid")
    row = {"service": "sms_eco", "destination": poland().id, "amount": "1"}
    assert "Give a day from" in edit_row(staff, plan, Price, **row, valid_from="0026-01-01")
    assert "at most 1000" in edit_row(staff, plan, Price, **row | {"amount": "9999999"}, valid_from="2030-01-01")
    version = {"offer": plan.offer_id, "starts_on": "9999-12-31", "summary": "Ceny"}
    assert "Give a day from" in staff.post("/admin/offers/version/add/", version).text
    promotion = {"name": "Lato", "plan": plan.id, "percent": 5, "starts_on": "2030-01-01", "ends_on": "9999-12-31"}
    assert "Give a day from" in staff.post("/admin/offers/promotion/add/", promotion).text
