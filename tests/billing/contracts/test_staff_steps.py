"""Staff can mend what has not taken effect, are offered only what can work, and are asked before they act."""

import re
from datetime import date

from django.contrib.auth.models import Permission
from django.test import Client

from accounts.models import User
from billing.claims.models import Outage
from billing.contracts import endings
from billing.invoices.models import Document, VatRate
from billing.offers.models import Offer, Plan, Price, Promotion, Term, Version
from billing.payments.models import Payment
from tests.billing.contracts.doing import (
    delete,
    delete_in_bulk,
    edit,
    edit_row,
    last_mail,
    ordered,
    page_of,
    paper,
    take_step,
)
from tests.browsing import form_with, open_form
from tests.cast import browser_of, command, mails, pdf

OWNER = "jan@example.com"


def steps_offered(staff, contract):
    return set(re.findall(r"/steps/(\w+)/", staff.get(page_of(contract)).text))


def test_a_first_day_can_be_mended_until_it_comes(staff, clock):
    clock("2027-03-10 10:00")
    contract, owner = ordered("miesieczny-1000", signed=True, accepts_licence="on")
    take_step(staff, contract, "activated", day="2027-08-01", months=12)
    assert last_mail(OWNER).count("/contract/") == 1
    form = open_form(staff, f"/admin/contracts/contract/{contract.id}/steps/activation_corrected/", "months")
    assert (form.values["day"], form.values["months"]) == (["2027-08-01"], ["12"])
    assert "recorded already" in form.send().text and "Give a day from" in form.send(day="9999-01-01").text
    endings.give_notice(contract)
    assert "Withdraw it first" in take_step(staff, contract, "activation_corrected", day="2027-03-10", months=6)
    endings.withdraw(contract)
    take_step(staff, contract, "activation_corrected", day="2027-03-10", months=6)
    assert (contract.activated_on, contract.fixed_until) == (date(2027, 3, 10), date(2027, 9, 9))
    told = "".join(mail.get_body().get_content() for mail in mails(OWNER))
    assert "od 10 marca 2027 do 9 września 2027, a nie od 1 sierpnia 2027" in told
    assert Document.unscoped.get().net == 100
    assert "activated" not in [event.kind for event in owner.get("/contract/").context["events"]]
    assert "activation_corrected" not in steps_offered(staff, contract)
    assert "has started" in take_step(staff, contract, "activation_corrected", day="2027-04-01", months=6)


def test_an_upload_from_before_a_change_of_the_order_does_not_sign_it(staff):
    contract, owner = ordered()
    stale = open_form(owner, "/contract/signed/", "uploads")
    take_step(staff, contract, "order_changed", plan=Plan.objects.get(slug="abonament-80000").id)
    assert "has changed since you opened" in stale.send(follow=True, uploads=pdf()).text
    assert "activated" not in steps_offered(staff, contract)
    assert "Contracts to activate" not in staff.get("/admin/").text
    open_form(owner, "/contract/signed/", "uploads").send(uploads=pdf())
    assert "activated" in steps_offered(staff, contract)
    card = staff.get("/admin/").context["cards"][0]
    assert list(staff.get(card["url"]).context["cl"].result_list) == [contract]


def test_a_plan_is_on_sale_only_once_it_has_a_price(staff):
    offer = Offer.objects.create(slug="piata", name="Piąta")
    plan = Plan.objects.create(offer=offer, slug="piaty", name="Piąty", is_public=True)
    assert "/register/piaty/" not in Client().get("/pricing/").text
    assert Client().get("/register/piaty/").status_code == 404
    assert "not on sale" in staff.get(page_of(plan)).text
    poland = Price.objects.filter(destination__countries=["PL"]).first().destination
    edit_row(staff, plan, Price, service="sms", destination=poland.id, amount="0.1", valid_from="2020-01-01")
    assert "/register/piaty/" in Client().get("/pricing/").text


def test_the_order_and_its_paper_name_the_promotion_and_the_fees_for_a_debt(presets, clock):
    clock("2027-03-10 10:00")
    plan = Plan.objects.get(slug="abonament-2000")
    Promotion.objects.create(name="Wiosna", plan=plan, percent=50, starts_on="2027-03-01", ends_on="2027-05-31")
    _contract, owner = ordered()
    for text in (owner.get("/register/abonament-2000/").text, paper(owner)):
        assert "Wiosna (−50%)" in text and re.search(r"50[.,]00", text)


def test_a_new_limit_or_fee_is_told_with_what_it_means(staff, company, clock):
    clock("2027-03-01 10:00")
    who = company("abonament-2000")
    assert not {"died", "objected", "withdrawn", "customer_warned", "left"} & steps_offered(staff, who.contract)
    clock("2027-03-10 10:00")
    edit(staff, who.contract, monthly_limit="50")
    assert re.search(r"50[.,]00", last_mail(who.owner.email))
    edit_row(staff, who.contract, Term, name="monthly_fee", value="120", valid_from="2027-03-10")
    assert "od następnego miesiąca" in who.contract.events.latest("id").note


def test_a_version_s_page_lists_its_rows_and_announces_it_after_a_question(staff, company, clock):
    clock("2027-03-01 10:00")
    plan = company("abonament-2000").contract.plan
    version = Version.objects.create(offer=plan.offer, starts_on=date(2027, 6, 1), summary="Nowe ceny")
    Term.objects.create(plan=plan, name="monthly_fee", value="155", valid_from=version.starts_on)
    url = f"/admin/offers/version/{version.id}/announce_one/"
    page = staff.get(page_of(version)).text
    assert "155.00" in page and url in page
    question = staff.get(url)
    assert "Their contracts: 1." in question.text and Version.objects.get().announced_on is None
    staff.post(url)
    assert Version.objects.get().announced_on and url not in staff.get(page_of(version)).text


def test_a_debtor_is_charged_only_after_a_question_and_what_was_invoiced_keeps_its_vat(staff, company, clock):
    clock("2027-03-01 10:00")
    who = company("abonament-2000")
    clock("2027-04-01 10:00")
    command("close_period", "2027-03")
    clock("2027-05-20 10:00")
    chosen = {"action": "charge_demand", "_selected_action": who.contract.id, "index": 0}
    question = staff.post("/admin/payments/debtor/", chosen)
    assert f"{who.customer} gets a debit note for PLN\xa050.00" in question.text and Document.unscoped.count() == 1
    form_with(question, "_selected_action").send()
    assert Document.unscoped.latest("id").gross == 50

    rate = VatRate.objects.get()
    for answer in (edit(staff, rate, percent="8"), delete(staff, rate), delete_in_bulk(staff, rate)):
        assert "issued at this rate" in answer
    delete(staff, VatRate.objects.create(valid_from=date(2027, 6, 1), percent=22))
    assert VatRate.objects.get().percent == 23

    viewer = User.objects.create_user("viewer@example.com", None, is_staff=True)
    viewer.user_permissions.set(Permission.objects.filter(codename__startswith="view_"))
    Payment.objects.create(day=date(2027, 5, 20), amount=5, status="waiting")
    pages = {page_of(who.contract): "/steps/", page_of(Document.unscoped.first()): "/book/"}
    for url, link in (pages | {"/admin/payments/payment/": "/decide/"}).items():
        seen = browser_of(viewer).get(url)
        assert seen.status_code == 200 and link not in seen.text and link in staff.get(url).text


def test_waiting_for_help_cannot_outlast_its_outage(staff, clock):
    clock("2027-03-10 10:00")
    form = open_form(staff, "/admin/claims/outage/add/", "_save")
    answer = form.send(kind="fault", description="Łącze", starts_at_1="09:00", unhelped_minutes=90)
    assert "longer than the outage" in answer.text and not Outage.objects.exists()
