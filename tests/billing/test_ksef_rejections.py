"""An invoice that KSeF rejected can be mended, and nobody is chased for it meanwhile."""

from datetime import timedelta
from decimal import Decimal
from importlib import import_module

import pytest
from django.apps import apps

from accounts.models import Customer
from billing.contracts.debts import arrears_of
from billing.invoices.corrections import correct
from billing.invoices.ksef.models import Filing
from billing.invoices.models import Document
from billing.payments import arrears, booking
from billing.payments.models import Payment
from panel.errors import Refusal
from tests.billing.filing import invoice_for, register, retry
from tests.cast import assert_books_add_up, command


def reject(ksef):
    ksef.verdict = 450
    assert retry()[-1] == "rejected"
    ksef.verdict = None
    return Filing.unscoped.get(status="rejected")


def act(staff, filing, action):
    return staff.post(f"/admin/invoices/filing/{filing.id}/{action}/", follow=True).text


def test_nobody_is_chased_until_three_days_after_they_got_the_invoice(clock, company, ksef, staff):
    clock("2027-03-01 10:00")
    who = company()
    invoice_for(who)
    filing = reject(ksef)
    clock("2027-03-22 10:00")
    arrears.remind()
    assert (who.subjects(), arrears_of(who.contract).overdue, who.invoices("status")) == ([], [], [("unpaid",)])
    Filing.unscoped.update(xml=b"<stale/>")
    act(staff, filing, "send_again")
    assert retry() == ["accepted"]
    arrears.remind()
    assert (len(who.subjects()), arrears_of(who.contract).days) == (1, 0)
    clock("2027-03-25 10:00")
    arrears.remind()
    assert len(who.subjects()) == 2


def test_a_rejected_month_is_voided_and_issued_once_with_the_mended_details(clock, company, ksef, staff):
    clock("2027-03-01 10:00")
    who = company("abonament-2000")
    clock("2027-04-01 10:00")
    command("close_period", "2027-03")
    filing = reject(ksef)
    command("book_payment", "FV/2027/000001", "70")
    Customer.objects.update(nip="9990000072", address="ul. Nowa 1")
    assert "void it and issue it anew" in act(staff, filing, "send_again")
    act(staff, filing, "void")
    assert "Only a rejected document" in act(staff, filing, "void")
    command("close_period", "2027-03")
    assert retry() == ["void", "void", "accepted"]
    assert b"<NIP>9990000072</NIP>" in ksef.invoices["FV/2027/000002"][2]
    assert who.subjects("Faktura") == ["Faktura VAT FV/2027/000002"]
    assert who.invoices("unpaid", "is_withheld") == [("0.00", True), ("102.20", False)]
    assert [(row["Number"], row["Gross"]) for row in register(staff)] == [("FV/2027/000002", 172.2), ("Total", 172.2)]
    assert "is void" in who.browser.get(f"/invoices/{filing.document_id}/").text
    with pytest.raises(Refusal, match="void"):
        correct(filing.document, [(Decimal(0), Decimal(1))], "Pomyłka", "k")
    assert_books_add_up()


def test_a_rejected_invoice_of_a_package_is_replaced_and_the_package_stays(shop, ksef, staff):
    shop.buy("sms-500")
    act(staff, reject(ksef), "void")
    assert retry() == ["void", "void", "accepted"]
    assert (shop.invoices("status"), shop.balance("package_units", "credit")) == ([("paid",)] * 2, (500, "0.00"))
    assert_books_add_up()
    booking.reverse(Payment.objects.get())
    assert (shop.invoices("unpaid"), shop.balance("package_units", "credit")) == ([("0.00",)] * 2, (0, "0.00"))
    assert_books_add_up()


def test_a_rejected_invoice_that_is_corrected_to_zero_goes_nowhere(shop, ksef):
    invoice = invoice_for(shop)
    reject(ksef)
    correct(invoice, [(Decimal(1), Decimal(50))], "Rabat", "half")
    assert retry() == ["rejected", "waiting"]
    correct(invoice, [(Decimal(0), Decimal(50))], "Pomyłka", "zero")
    assert (retry(), shop.subjects(), ksef.received) == (["void"] * 3, [], [invoice.number])


def test_a_rejected_correction_is_replaced_too(shop, ksef, staff):
    invoice = invoice_for(shop)
    retry()
    correct(invoice, [(Decimal(1), Decimal(50))], "Rabat", "half")
    filing = reject(ksef)
    Customer.objects.update(name="Nowa nazwa")
    act(staff, filing, "void")
    assert retry() == ["accepted", "void", "void", "accepted"]
    latest = Document.unscoped.latest("id")
    assert (latest.net, latest.note) == (-50, "Rabat")
    assert b"Podmiot2K" in ksef.invoices[latest.number][2]
    assert sum(Decimal(each["unpaid"]) for each in shop.api.get("/invoices").json()["results"]) == Decimal("61.50")
    assert_books_add_up()


def test_an_invoice_from_before_ksef_was_set_up_is_not_taken_from_its_buyer(shop, ksef, configure, staff):
    configure(ksef=None)
    invoice = invoice_for(shop)
    configure(ksef=ksef.config)
    staff.post("/admin/invoices/document/", {"action": "file_in_ksef", "_selected_action": invoice.id})
    assert shop.api.get(f"/invoices/{invoice.id}/xml").status_code == 200
    assert (retry(), len(shop.subjects())) == (["accepted"], 1)


def test_the_upgrade_withholds_only_what_the_buyer_never_got(shop, ksef):
    invoice_for(shop)
    queued_later = invoice_for(shop)
    queued_later.filing.store(created_at=queued_later.created_at + timedelta(days=1))
    import_module("billing.invoices.migrations.0003_batches_and_withholding").mark_what_buyers_have(apps, None)
    assert shop.invoices("is_withheld") == [(True,), (False,)]
