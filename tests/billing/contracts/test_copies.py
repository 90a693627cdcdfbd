"""A contract's PDF keeps saying what was agreed."""

import importlib

from django.apps import apps

from accounts.models import Customer, Operator
from billing.contracts.models import ContractCopy
from billing.offers.models import Plan, Term
from tests.billing.contracts.doing import edit, edit_row, last_mail, ordered, paper, take_step
from tests.browsing import open_form
from tests.cast import mails

OWNER = "jan@example.com"


def test_a_signed_contract_keeps_its_parties_and_staff_are_told_of_new_details(staff):
    contract, owner = ordered(signed=True)
    before = paper(owner)
    assert "Nowa firma" in before and Operator.get().name in before and "Dodatkowi użytkownicy: nie" in before
    open_form(owner, "/company/", "address").send(name="Inna Sp. z o.o.", language="en")
    assert "Nowa firma → Inna Sp. z o.o." in last_mail("staff@example.com")
    assert "o.o.." not in last_mail("staff@example.com") + last_mail(OWNER)
    edit(staff, contract.customer, address="ul. Druga 2")
    edit(staff, Operator.get(), name="Nowy operator")
    edit(staff, contract.plan, name="Przemianowany")
    assert (Operator.get().name, Plan.objects.get(id=contract.plan_id).name) == ("Nowy operator", "Przemianowany")
    assert paper(owner) == before
    assert contract.events.filter(kind="details_changed").count() == 2


def test_an_unsigned_order_takes_new_details_and_individual_terms_and_keeps_its_earlier_copies(staff, shop):
    contract, owner = ordered()
    told = len(mails())
    open_form(owner, "/company/", "address").send()
    assert len(mails()) == told
    open_form(owner, "/company/", "address").send(name="Poprawiona")
    edit_row(staff, contract, Term, name="monthly_fee", value="120", valid_from=contract.created_at.date())
    assert "Poprawiona" in paper(owner) and "120,00 zł" in paper(owner)
    assert "120,00 zł" in last_mail(OWNER) and "/contract/signed/" in last_mail(OWNER)
    edit(staff, Operator.get(), name="Nowy operator")
    assert "Nowy operator" in paper(owner)
    first = f"/contract/pdf/?copy={contract.copies.earliest('id').id}"
    assert first in owner.get("/contract/").text and "Nowa firma" in paper(owner, first)
    assert [shop.browser.get(url).status_code for url in (first, first + "x")] == [404, 404]


def test_a_signed_order_s_plan_changes_only_by_a_step_that_asks_for_a_new_signature(staff):
    contract, owner = ordered(signed=True)
    dearer = Plan.objects.get(slug="abonament-10000")
    edit(staff, contract, plan=dearer.id)
    contract.refresh_from_db()
    assert contract.plan.slug == "abonament-2000"
    take_step(staff, contract, "order_changed", plan=dearer.id)
    assert (contract.plan, contract.signed_on, contract.events.latest("id").kind) == (dearer, None, "order_changed")
    assert "600,00 zł" in last_mail(OWNER) and "nowego podpisu" in last_mail(OWNER) and "600,00 zł" in paper(owner)
    assert "for this plan already" in take_step(staff, contract, "order_changed", plan=dearer.id)


def test_a_released_contract_gets_its_parties_by_migration_and_its_wording_before_any_change(staff, shop):
    pending, _ = ordered()
    ContractCopy.unscoped.all().delete()
    Customer.objects.update(is_applicant=False)
    migration = importlib.import_module("billing.contracts.migrations.0006_copy_parties")
    migration.copy_parties(apps, None)
    migration.mark_applicants(apps, None)
    assert list(Customer.objects.filter(is_applicant=True)) == [pending.customer]
    edit(staff, shop.customer, name="Przemianowana")
    edit(staff, shop.contract.plan, name="Przemianowany")
    text = paper(shop.browser)
    assert shop.customer.name in text and "0,16 zł" in text and "Przemianowan" not in text


def test_a_contract_that_is_older_than_the_operator_s_details_gets_them(company):
    details = {"name": Operator.get().name, "nip": Operator.get().nip}
    Operator.objects.update(name="", nip="")
    who = company()
    Operator.objects.update(**details)
    assert details["name"] in paper(who.browser)
