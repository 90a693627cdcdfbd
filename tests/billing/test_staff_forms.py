"""Staff's forms about money say what they act on, choose nothing by default, and refuse what is impossible."""

import uuid

import pytest
from django.core.management import CommandError

from accounts.models import Customer
from billing.claims.models import Complaint, Outage
from billing.contracts.models import Item
from billing.invoices.models import Document, VatRate
from billing.partners.models import Referral
from billing.payments.models import Payment
from tests.cast import command, complain, mails, pdf, run_beat

DAY_REFUSED = "Give a day from"
AMOUNT_REFUSED = "Give an amount that is not zero"


@pytest.fixture
def billed(company, clock):
    """A subscriber with an unpaid invoice for March, of 140.00 net, on 1 April."""
    clock("2027-03-01 10:00")
    who = company("abonament-2000")
    clock("2027-04-01 10:00")
    command("close_period", "2027-03")
    return who


def submit(staff, path, **form):
    return staff.post(f"/admin/{path}/", {"key": uuid.uuid4()} | form, follow=True).text.replace("\xa0", " ")


def test_a_correction_names_its_invoice_and_refuses_impossible_or_stale_lines(billed, staff):
    invoice = Document.unscoped.get()
    path = f"invoices/document/{invoice.id}/correct"

    def correct(quantity, price):
        return submit(staff, path, reason="Błąd", quantity_0=quantity, price_0=price, version=invoice.id)

    page = staff.get(f"/admin/{path}/").text
    assert invoice.number in page and f"Customer: {billed.customer}" in page
    assert "must not exceed PLN 5,000,000.00" in correct("9999999", "9999999")
    assert "A quantity cannot be negative" in correct("-1", "-100")
    assert "Only a discount or a refund" in correct("0", "-100")
    correct("1", "100")
    assert "FK/2027/000001 was issued after you opened this form" in correct("1", "140")
    assert billed.invoices("net", kind="correction") == [("-40.00",)]
    correction = Document.unscoped.latest("id")
    offered = [staff.get(f"/admin/invoices/document/{each.id}/change/").text for each in (invoice, correction)]
    assert ["/correct/" in page for page in offered] == [True, False]


def test_a_payment_names_its_customer_and_needs_a_possible_day_and_amount(billed, staff):
    def pay(day, amount):
        return submit(staff, "payments/payment/enter", documents="FV/2027/000001", day=day, amount=amount)

    assert f"Customer: {billed.customer}" in staff.get("/admin/payments/payment/enter/?documents=FV/2027/000001").text
    assert DAY_REFUSED in pay("0026-04-01", "10") and DAY_REFUSED in pay("2026-04-01", "10")
    assert AMOUNT_REFUSED in pay("2027-04-01", "99999999999")
    with pytest.raises(CommandError, match=AMOUNT_REFUSED):
        command("book_payment", "FV/2027/000001", "99999999999")
    assert not Payment.objects.exists()
    told = pay("2027-03-20", "200")
    assert f"{billed.customer}: booked PLN 200.00" in told and "has overpaid PLN 27.80" in told


def test_other_forms_refuse_impossible_days_and_amounts(billed, staff):
    customer = billed.customer.id
    item = {"contract": billed.contract.id, "description": "Szkolenie", "net": "10", "period": "2027-04-01"}
    attempts = [
        ("ledger/account/adjust", {"customer": customer, "amount": "0", "note": "x"}, AMOUNT_REFUSED),
        ("ledger/account/adjust", {"customer": customer, "amount": "-999999999", "note": "x"}, AMOUNT_REFUSED),
        ("periods/item/add", item | {"net": "999999999999"}, AMOUNT_REFUSED),
        ("periods/item/add", item | {"period": "9999-12-31"}, DAY_REFUSED),
        ("periods/item/add", item | {"on_package": "on"}, "has no monthly package"),
        ("invoices/vatrate/add", {"valid_from": "0026-01-01", "percent": "8"}, DAY_REFUSED),
        ("invoices/document/register", {"month": "0026-01-01"}, DAY_REFUSED),
        ("partners/referral/add", {"customer": customer, "referred": customer}, "cannot refer itself"),
    ]
    assert [(path, form) for path, form, refusal in attempts if refusal not in submit(staff, path, **form)] == []
    assert (Item.unscoped.count(), Referral.unscoped.count(), VatRate.objects.count()) == (0, 0, 1)
    with pytest.raises(CommandError, match=DAY_REFUSED):
        command("close_period", "0026-01")


def test_a_complaint_is_decided_only_by_choice_and_a_rejection_can_be_mended(billed, staff):
    complain(billed)
    complaint = Complaint.unscoped.get()
    path = f"claims/complaint/{complaint.id}"
    page = staff.get(f"/admin/{path}/decide/").text
    assert str(complaint) in page and f"Customer: {billed.customer}" in page
    assert "This field is required" in submit(staff, f"{path}/decide", text="Uznajemy")
    assert AMOUNT_REFUSED in submit(staff, f"{path}/decide", text="Uznajemy", upheld="on", refund="999999999")
    submit(staff, f"{path}/decide", text="Nie", upheld="off", shown_status="open")
    for day in ("2027-04-02", "2027-03-31", "0026-04-01"):
        assert DAY_REFUSED in submit(staff, f"{path}/appeal", text="Odwołanie", day=day)
    assert "has changed since" in submit(staff, f"{path}/decide", text="Tak", upheld="on", shown_status="open")
    submit(staff, f"{path}/decide", text="Pomyłka", upheld="on", refund="20", shown_status="rejected")
    assert list(complaint.turns.values_list("kind", flat=True)) == ["filed", "rejected", "upheld"]
    assert "We will take it off your next invoice" in billed.browser.get("/balance/").text


def test_a_late_complaint_says_so_and_an_open_one_takes_files_later(billed, staff):
    assert DAY_REFUSED in complain(billed, "0026-03-01").text
    assert "must not end before it starts" in complain(billed, period_to="2027-03-31").text
    late = complain(billed, "2026-12-01").text
    assert "the last day for it was 1 March 2027" in late and "We have your complaint" not in late
    assert "po terminie, który minął 1 marca 2027" in mails(billed.owner.email)[-1].get_content()

    url = complain(billed).request["PATH_INFO"]
    assert "dowod.pdf" in billed.browser.post(f"{url}documents/", {"uploads": pdf("dowod")}, follow=True).text
    assert "Dodano dokumenty" in mails("staff@example.com")[-1]["Subject"]
    path = f"claims/complaint/{Complaint.unscoped.latest('id').id}"
    assert "list.pdf" in submit(staff, f"{path}/attach", uploads=pdf("list"))
    submit(staff, f"{path}/decide", text="Nie", upheld="off")
    assert "present state" in billed.browser.post(f"{url}documents/", {"uploads": pdf()}).text


def test_those_who_were_told_of_planned_work_hear_of_each_change_and_of_its_withdrawal(company, staff, clock):
    clock("2027-03-01 10:00")
    first, second = company("miesieczny-1000"), company("miesieczny-1000")
    form = {"kind": "planned", "description": "Łącze", "starts_at_0": "2027-03-10", "starts_at_1": "12:00"}
    form |= {"unhelped_minutes": 0, "customers": [first.customer.id]}
    for wrong in ({"starts_at_0": "9999-01-01"}, {"kind": "fault"}, {"ends_at_0": "9999-01-01", "ends_at_1": "12:00"}):
        assert DAY_REFUSED in submit(staff, "claims/outage/add", **form | wrong)
    submit(staff, "claims/outage/add", **form)
    path = f"claims/outage/{Outage.objects.get().id}"
    for change in ({"starts_at_1": "14:00"}, {}, {"unhelped_minutes": 5}, {"customers": [second.customer.id]}):
        submit(staff, f"{path}/change", **form | change)
    asked = staff.get(f"/admin/{path}/delete/").text
    assert str(second.customer) in asked and "Outage_customers" not in asked
    submit(staff, "claims/outage", action="delete_selected", _selected_action=Outage.objects.get().id, post="yes")

    def heard(who):
        return [(subject.split()[0], subject[-5:]) for subject in who.subjects("Prace planowe")]

    withdrawn = ("Odwołujemy", "12:00")
    assert heard(first) == [("Prace", "12:00"), ("Aktualizacja:", "14:00"), ("Aktualizacja:", "12:00"), withdrawn]
    assert heard(second) == [("Prace", "12:00"), withdrawn]


def test_a_deleted_customer_s_own_outage_does_not_become_everybody_s(shop):
    mistake = Customer.objects.create(name="Pomyłka", nip="1")
    own, shared = (Outage.objects.create(kind="fault") for _ in range(2))
    own.customers.set([mistake])
    shared.customers.set([mistake, shop.customer])
    mistake.delete()
    assert list(Outage.objects.all()) == [shared]


def test_the_first_page_shows_only_what_needs_attention(shop, staff, clock):
    def titles():
        return {card["title"] for card in staff.get("/admin/").context["cards"]} - {"Links that are down"}

    clock("2027-03-01 10:00")
    run_beat()
    before = titles()
    shop.send()
    complain(shop)
    assert titles() - before == {"Complaints to answer"}
    clock("2027-03-01 10:20")
    assert "Messages queued for over 15 minutes" in titles() and "Held sends" not in titles()
