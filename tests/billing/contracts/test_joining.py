"""Registering, changing one's mind, coming back, and mending what staff entered wrongly."""

import re
from datetime import date

import pytest
from django.core.management import CommandError
from django.test import Client

from accounts.models import AuditEvent, Customer, User
from accounts.roles import ROLE_PERMISSIONS
from billing.contracts import joining, lifecycle
from billing.contracts.models import Contract
from billing.contracts.next_steps import next_step
from billing.offers.models import Plan, Term
from tests.billing.contracts.doing import delete, delete_in_bulk, last_mail, ordered, take_step
from tests.billing.contracts.test_whole_lives import FORM, register
from tests.browsing import form_with, open_form
from tests.cast import PHONE, assert_books_add_up, browser_of, command, in_parallel, mails, pdf, run_beat
from tests.plain import NIP

OWNER = "jan@example.com"


def order_as(browser, plan, **changes):
    form = open_form(browser, f"/register/{plan}/", "nip")
    return form.send(follow=True, **{"accepts": "on", "regon": FORM["regon"], "uploads": pdf()} | changes)


def test_the_price_list_and_the_order_show_a_plan_s_limits(presets):
    visitor = Client()
    visitor.cookies["django_language"] = "en"
    limits = "<dt>Most parts in an SMS</dt><dd>1</dd><dt>Further users</dt><dd>no</dd><dt>Personalised SMS</dt><dd>no"
    assert limits in visitor.get("/pricing/").text and "0.055" in visitor.get("/pricing/").text
    assert limits in visitor.get("/register/abonament-500/").text


def test_a_mistyped_address_is_corrected_and_its_confirmation_brings_the_email_to_sign(presets):
    visitor = Client()
    answer = visitor.post("/register/prepaid/", FORM | {"email": "jna@example.com", "uploads": pdf()}, follow=True)
    assert 'href="/register/prepaid/"' in answer.text
    order_as(visitor, "prepaid", email=OWNER, password=FORM["password"])
    assert (Customer.objects.get().name, User.objects.get().email) == ("Nowa firma", OWNER)
    assert [each.status for each in Contract.unscoped.order_by("id")] == ["ended", "pending"]
    (confirmation,) = mails(OWNER)
    visitor.post(re.search(r"/accounts/confirm-email/\S+", confirmation.get_content())[0])
    assert "prosimy o podpis" in last_mail(OWNER) and "/contract/signed/" in last_mail(OWNER)


def test_the_page_after_registering_is_the_same_for_an_address_that_has_a_login(presets):
    def notices(name):
        page = Client().post("/register/prepaid/", FORM | {"name": name, "uploads": pdf()}, follow=True)
        return [str(message) for message in page.context["messages"]]

    assert len(first := notices("Pierwsza")) == 1 and notices("Druga") == first


def test_a_stranger_s_registration_neither_blocks_a_company_nor_takes_it_over(staff):
    stranger, _ = ordered("prepaid", email="obcy@example.com")
    real, _ = ordered("prepaid", signed=True)
    late, _ = ordered("prepaid", signed=True, email="spozniony@example.com")
    assert len({stranger.customer, real.customer, late.customer}) == 3
    assert "Ten sam NIP" in last_mail("staff@example.com")
    assert "have the same NIP" in staff.get(f"/admin/contracts/contract/{real.id}/steps/activated/").text
    take_step(staff, real, "activated", day=real.signed_on, months=0)
    assert "/packages/" in last_mail(OWNER)  # A prepaid account has nothing to send with yet.
    assert "exists already" in take_step(staff, late, "activated", day=real.signed_on, months=0)
    stranger.refresh_from_db()
    assert (stranger.status, real.status, late.status) == ("ended", "active", "pending")
    assert "has an account already" in register("prepaid", name="NOWA FIRMA Sp. z o.o.", email="x@example.com").text
    assert register("prepaid", name="Szkoła nr 2", email="szkola@example.com").status_code == 302


def test_a_pending_order_is_changed_and_cancelled(staff):
    contract, owner = ordered(signed=True)
    assert "replaces your order" in owner.get("/register/prepaid/").text
    for _ in range(2):
        open_form(owner, "/register/prepaid/", "nip").send(accepts="on")
    contract = Contract.unscoped.get()
    assert (contract.plan.slug, contract.signed_on) == ("prepaid", None)
    assert contract.events.filter(kind="order_changed").count() == 1
    assert "Choose a plan" in owner.post("/contract/cancel/", follow=True).text
    assert "anulowane" in last_mail(OWNER) and "/pricing/" in last_mail(OWNER)
    assert "present state" in owner.post("/contract/cancel/", follow=True).text
    assert owner.get("/contract/signed/").url == "/contract/"


def test_a_returning_customer_stays_one_company_unless_it_adds_a_unit(shop, clock):
    typed = {"name": "Inaczej pisana", "nip": NIP, "address": "ul. Zmyślona 1"}
    assert "has a contract already" in order_as(shop.browser, "prepaid", **typed).text
    lifecycle.move(shop.contract, "ended")
    assert open_form(shop.browser, "/register/prepaid/", "nip").values["name"] == [shop.customer.name]
    order_as(shop.browser, "abonament-500", **typed)
    assert (Customer.objects.get().name, Contract.objects.of(shop.customer).count()) == ("Inaczej pisana", 2)
    assert "prosimy o podpis" in last_mail(shop.owner.email)
    order_as(shop.browser, "prepaid", **typed | {"name": "Szkoła nr 2", "is_separate_unit": "on"})
    assert sorted(Customer.objects.values_list("name", flat=True)) == ["Inaczej pisana", "Szkoła nr 2"]


def test_each_state_has_a_next_step_whose_link_opens_for_each_role(shop, subtests):
    browsers = {role: browser_of(shop.colleague(role).user) for role in ROLE_PERMISSIONS}
    states = [
        {"status": "active"},
        {"status": "restricted"},
        {"status": "ended"},
        {"status": "pending", "activated_on": None},
        {"signed_on": date(2027, 1, 1)},
        {"status": "ended"},
    ]
    texts = set()
    for state in states:
        shop.set_contract(**state)
        texts.add(next_step(shop.contract).text)
        assert next_step(shop.contract).url
        for role, browser in browsers.items():
            if url := next_step(shop.contract, ROLE_PERMISSIONS[role]).url:
                assert browser.get(url).status_code == 200, (state, role)
    assert len(texts) == len(states)


def test_a_change_of_plan_says_the_same_on_the_page_in_the_question_and_in_the_email(company, clock):
    clock("2027-12-10 10:00")
    who = company("abonament-2000")
    who.browser.cookies["django_language"] = "pl"
    words = "Od 1 stycznia 2028 masz plan Abonament 10 000 zamiast Abonament 2000, za 600,00\xa0zł netto miesięcznie."
    form = open_form(who.browser, "/contract/plan/", "plan")
    assert words in form.element.get("data-confirm")
    page = form.send(follow=True)
    mail = last_mail(who.owner.email)
    assert words in page.text and words.replace("\xa0", " ") in mail and "10 grudnia" not in mail
    undo = form_with(page, "plan")
    assert "Anuluj zmianę planu" in undo.element.text_content()
    undo.send()
    assert who.contract.next_plan is None and "nadal masz plan Abonament 2000" in last_mail(who.owner.email)


def test_with_an_individual_fee_staff_change_the_plan_and_see_the_fee_that_will_be_billed(company, staff):
    who = company("abonament-2000")
    Term.objects.create(contract=who.contract, name="monthly_fee", value="120")
    assert "agreed individually" in who.browser.post("/contract/plan/", {"plan": "abonament-80000"}, follow=True).text
    assert who.contract.next_plan is None
    page = staff.get(f"/admin/contracts/contract/{who.contract.id}/steps/plan_chosen/").text
    assert "Subscription 80,000 (PLN\xa0120.00)" in page


def test_impossible_days_are_refused_and_a_signing_day_is_mended(staff, clock):
    clock("2027-03-10 10:00")
    contract, _ = ordered()
    clock("2027-03-15 10:00")
    assert "Give a day from" in take_step(staff, contract, "signed", day="2026-03-15")
    take_step(staff, contract, "signed", day="2027-03-15")
    for day in ("2027-03-09", "2027-03-16"):
        assert "Give a day from" in take_step(staff, contract, "signing_corrected", day=day)
    take_step(staff, contract, "signing_corrected", day="2027-03-12")
    assert contract.signed_on == date(2027, 3, 12) and "wpłynęła 12 marca" in last_mail(OWNER)
    for day in ("2028-03-15", "9999-12-31"):
        assert "Give a day from" in take_step(staff, contract, "activated", day=day, months=12)
    joining.activate(contract, date(2027, 3, 15))
    assert "Give the day" in take_step(staff, contract, "signing_corrected", day="")
    assert "Give a day from" in take_step(staff, contract, "terminated", ground="spam", day="2027-03-14")
    for step in ("customer_warned", "notice", "left", "died"):
        assert "Give a day from" in take_step(staff, contract, step, day="0026-03-15")
    options = f"--name X --nip {NIP} --email x@example.com --plan prepaid --activated 0026-01-01"
    with pytest.raises(CommandError, match="between 1990"):
        command("add_customer", *options.split())


@pytest.mark.django_db(transaction=True)
def test_two_tabs_in_admin_add_one_contract_and_the_customer_is_asked_to_sign_it(shop, staff):
    lifecycle.move(shop.contract, "ended")
    user = User.objects.get(is_superuser=True)
    tabs = [open_form(browser_of(user), "/admin/contracts/contract/add/", "_save") for _ in range(2)]
    fields = {"customer": shop.customer.id, "plan": Plan.objects.get(slug="smsc").id}
    refused, added = sorted(in_parallel(2, lambda tab: tabs[tab].send(**fields)), key=lambda each: each.status_code)
    assert added.status_code == 302 and "has not ended" in refused.text
    assert len(shop.subjects("prosimy o podpis")) == 1


def test_a_customer_added_in_error_is_removed_but_not_one_that_was_used(company, staff, clock):
    clock("2027-03-15 10:00")
    mistake, used = company(), company()
    signed, _ = ordered(signed=True)
    used.send()
    clock("2027-04-02 10:00")
    run_beat()
    mistake.browser.get("/")
    assert "sends: 1" in delete(staff, used.customer)
    assert f"signed contract {signed.number}" in delete_in_bulk(staff, signed.customer)
    assert "successfully" in delete(staff, mistake.customer)
    assert set(Customer.objects.all()) == {used.customer, signed.customer}
    assert "Usunęliśmy konto" in last_mail(mistake.owner.email)
    assert mistake.api.post("/sends", to=[PHONE], text="Hej").status_code == 401
    assert not User.objects.filter(id=mistake.owner.id).exists()
    assert AuditEvent.objects.filter(action="deleted", subject__contains=mistake.customer.name).exists()
    assert_books_add_up()
