"""The dashboard and the emails say what comes next, and link only to what their reader may open."""

import re
import uuid

import pytest
from django.utils.html import strip_tags

from accounts.models import User
from billing.offers.models import Term
from billing.offers.products import Product, ProductPrice
from billing.packages import orders
from billing.packages.models import Gauge, Order
from tests.cast import PHONE, browser_of, command, mails, run_beat


def words(response):
    return " ".join(strip_tags(response.text).split())


def steps(browser):
    """Each step's title and link, and the main button's link."""
    context = browser.get("/").context
    found = [(step.title, step.advice.url) for step in context["steps"]]
    for _title, url in found:
        assert not url or browser.get(url).status_code == 200
    return found, context["compose"] and context["compose"].url


def last_mail(user, subject):
    return [mail for mail in mails(user.email) if subject in mail["Subject"]][-1].get_content().replace("\xa0", " ")


def english(user):
    User.objects.filter(id=user.id).update(language="en")
    return user


def test_a_new_account_is_led_from_no_funds_to_its_first_message(company):
    shop = company(balance="0.15")
    sender, accountant = (browser_of(shop.colleague(role).user) for role in ("sender", "accountant"))
    assert steps(shop.browser) == ([("You have no funds to send with", "/packages/")], None)
    assert steps(sender) == ([("You have no funds to send with", "")], None)
    assert "up to the account's owner or its accountant" in words(sender.get("/")).replace("&#x27;", "'")

    proforma = shop.order("sms-500")["proforma"]
    assert steps(accountant) == ([("You have no funds to send with", f"/invoices/{proforma['id']}/")], None)

    command("book_payment", proforma["number"], proforma["gross"])
    ((title, link),), button = steps(sender)
    assert (title, link) == ("Your account is ready", button)
    assert steps(accountant) == ([("Your account is ready", "")], None)

    shop.send()
    assert steps(shop.browser) == ([], button)


@pytest.mark.parametrize(
    ("contract", "title"),
    [
        ({"status": "pending", "activated_on": None}, "You cannot send yet"),
        ({"status": "pending", "activated_on": None, "signed_on": "2026-01-01"}, "You cannot send yet"),
        ({"status": "suspended"}, "You cannot send"),
        ({"status": "ended"}, "You cannot send"),
        ({"monthly_limit": 0}, "You have no funds to send with"),
    ],
)
def test_nobody_is_offered_a_send_that_would_be_refused(company, contract, title):
    who = company("abonament-10000")
    users = [who.owner, *(who.colleague(role).user for role in ("sender", "accountant", "viewer"))]
    who.set_contract(**contract)
    assert who.api.post("/sends", to=[PHONE], text="Hej").status_code in (402, 403)
    for user in users:
        found, button = steps(browser_of(user))
        assert ([each for each, _url in found], button) == ([title], None)


def test_a_plan_without_sms_is_offered_an_mms(company):
    assert steps(company("mmsc").browser)[1].endswith("?type=mms")


def test_a_debt_has_the_same_step_on_the_dashboard_and_in_its_email(company, clock, staff):
    clock("2027-01-01 10:00")
    who = company("abonament-10000")
    sender = english(who.colleague("sender").user)
    english(who.owner)
    clock("2027-02-01 10:00")
    run_beat()
    clock("2027-03-15 10:00")
    staff.post("/admin/payments/debtor/", {"action": "restrict", "_selected_action": who.contract.id})
    step = "Overdue: PLN 738.00 gross. Pay what is overdue by 22 March 2027."
    assert steps(who.browser) == ([("You cannot send", ""), ("You have overdue invoices", "/balance/")], None)
    assert step in words(who.browser.get("/"))
    assert step in last_mail(who.owner, "restricted") and "/balance/" in last_mail(who.owner, "restricted")
    assert "22 March 2027" in last_mail(sender, "restricted") and "/balance/" not in last_mail(sender, "restricted")


@pytest.mark.parametrize(
    ("balance", "outlook"),
    [("0", "you cannot send. Your balance is PLN 0.00."), ("5", "standard rate from your balance of PLN 5.00.")],
)
def test_a_used_up_package_keeps_its_card_and_its_email_says_what_is_true(company, clock, balance, outlook):
    clock("2027-06-01 10:00")
    shop = company(balance=balance)
    sender = english(shop.colleague("sender").user)
    english(shop.owner)
    shop.buy("sms-500")
    shop.deliver(500)
    run_beat()
    page = words(shop.browser.get("/"))
    assert "Package of 500 SMS Left: 0 Top up or buy a package It is used up." in page and outlook in page
    assert outlook in last_mail(shop.owner, "100%") and "/packages/" in last_mail(shop.owner, "100%")
    assert outlook in last_mail(sender, "100%") and "/packages/" not in last_mail(sender, "100%")
    clock("2027-07-02 10:00")
    assert "It ended on 1 July 2027." in words(shop.browser.get("/"))


def test_a_monthly_package_can_be_followed_by_a_further_one_and_no_email_links_to_an_empty_page(company, clock):
    clock("2027-06-01 10:00")
    who = company("miesieczny-1000")
    who.deliver(1000)
    run_beat()
    assert "/packages/" in last_mail(who.owner, "100%")
    who.order("dodatkowy-sms-1000")
    assert who.balance("package_units", "packages_valid_until") == (1000, "2027-06-30")
    assert who.api.get("/invoices/upcoming").json()["net"] == "100.00"

    ProductPrice.objects.filter(product__slug="dodatkowy-sms-1000").delete()
    who.deliver(800)
    run_beat()
    assert "200 z" in last_mail(who.owner, "80%") and "/packages/" not in last_mail(who.owner, "80%")


def test_a_part_month_s_allowance_is_the_same_on_the_pages_the_email_and_the_invoice(company, clock):
    clock("2026-12-24 10:00")
    who = company("abonament-2000")
    who.deliver(400, sender="Sklep")
    run_beat()
    for path in ("/", "/balance/"):
        assert re.search(r"PLN 48.00 net; .* covers PLN 36.13 PLN 11.87 more", words(who.browser.get(path)))
    assert "36,13 zł" in last_mail(who.owner, "100%")
    assert [line["net"] for line in who.api.get("/invoices/upcoming").json()["lines"]] == ["36.13", "11.87"]

    who.set_contract(ends_on="2026-12-27")
    run_beat()
    assert "covers PLN 18.06" in words(who.browser.get("/"))
    assert str(Gauge.unscoped.get().base) == "18.0600"


def test_an_order_names_its_price_leaves_a_trace_and_is_not_repeated_from_a_stale_page(company, clock):
    clock("2027-06-01 10:00")
    who = company("smsc")

    def order(**shown):
        form = {"package": "application-licence", "key": uuid.uuid4(), "net": "1000.00", "latest": ""} | shown
        return words(who.browser.post("/orders/", form, follow=True))

    def questions():
        return re.findall('data-confirm="(Order .*?)"', who.browser.get("/packages/").text.replace("\xa0", " "))

    assert len(questions()) == who.browser.get("/packages/").text.count('name="package"')
    assert any(
        "for PLN 80,000.00 net (PLN 98,400.00 gross)? That is the price for each month" in q for q in questions()
    )
    assert "The price has changed to PLN 1,000.00" in order(net="900")
    assert "PLN 1,000.00 net To be carried out" in order()
    assert "This was ordered after you opened the page" in order()
    ((first,),) = who.listed("/package-orders", "id")
    assert "za 1 000,00 zł netto" in last_mail(who.owner, "Licencja")
    assert sum("You ordered the same on 1 June 2027" in question for question in questions()) == 1
    orders.carry_out(Order.unscoped.get(id=first))
    assert "PLN 1,000.00 net Charged once, on the invoice for 06.2027" in order(latest=first)
    assert len(who.listed("/package-orders", "id")) == 2


def test_a_renewed_order_is_listed_at_the_price_that_its_invoice_has(company, clock):
    clock("2027-06-01 10:00")
    who = company("smsc")
    orders.carry_out(orders.place(who.customer, "call-forwarding"))
    product = Product.objects.get(slug="call-forwarding")
    ProductPrice.objects.create(contract=who.contract, product=product, amount=3000, valid_from="2027-07-01")
    clock("2027-07-02 10:00")
    assert "PLN 3,000.00 net Renews each month" in words(who.browser.get("/packages/"))
    assert "3000.00" in [line["net"] for line in who.api.get("/invoices/upcoming").json()["lines"]]


def test_an_accountant_s_itemised_lists_have_no_recipients(company, clock):
    clock("2027-06-01 10:00")
    who = company("smsc")
    accountant = who.colleague("accountant").user
    who.deliver(1, first=500_600_700, sender="Sklep")
    clock("2027-07-01 10:00")
    run_beat()
    ((invoice,),) = who.invoices("id")
    for path in (f"/invoices/{invoice}/itemised/?format=csv", "/balance/itemised/?format=csv&month=2027-06"):
        for_owner, for_accountant = (browser_of(user).get(path).getvalue() for user in (who.owner, accountant))
        assert b"500600700" in for_owner and b"500600700" not in for_accountant
        assert for_owner.count(b"\n") == for_accountant.count(b"\n")


def test_a_withheld_package_points_to_its_invoice(company, clock):
    clock("2027-06-01 10:00")
    who = company("miesieczny-1000")
    Term.objects.create(contract=who.contract, name="withhold_package", value="yes", valid_from="2027-06-01")
    clock("2027-07-01 10:00")
    assert ("Your package awaits payment", "/balance/") in steps(who.browser)[0]
