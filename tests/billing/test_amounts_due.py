"""A document's page, PDF, QR code and email ask for the same amount: what is left to pay."""

import io
import re
from decimal import Decimal

import pytest
from django.core.management import call_command
from lxml import etree

from accounts.models import Customer
from billing.invoices import pdf, receivables
from billing.invoices.corrections import correct
from billing.invoices.ksef import fa3
from billing.invoices.lines import InvoiceLine
from billing.invoices.models import Document
from billing.payments import booking
from billing.payments.models import Payment
from tests.billing.filing import invoice_for, register
from tests.billing.test_documents import text_of
from tests.cast import assert_books_add_up, browser_of, command, mails
from tests.peers.ksef import fa3_schema

FEE = InvoiceLine.of("Abonament", Decimal(140), vat_percent=Decimal(23))


@pytest.fixture
def shown(shop, monkeypatch):
    """Gives a document's PDF as text, and the grosze that its QR code asks for. The page must have the same code."""
    codes, draw = [], pdf.qr_svg
    monkeypatch.setattr(pdf, "qr_svg", lambda text: codes.append(text) or draw(text))

    def show(id):
        codes.clear()
        text = text_of(shop.api.get(f"/invoices/{id}/pdf").getvalue())
        assert shop.browser.get(f"/invoices/{id}/").status_code == 200
        assert codes[:1] == codes[1:]
        return text, int(codes[0].split("|")[3]) if codes else None

    return show


def last_email(who):
    return " ".join(mails(who.owner.email)[-1].get_content().split())


def payment_in(document):
    root = etree.fromstring(fa3.render(document))
    fa3_schema().assertValid(root)
    return {etree.QName(each).localname: each.text for each in root.find(".//{*}Platnosc").iter()}


def test_an_invoice_says_what_credit_paid_and_asks_for_the_rest(shop, shown):
    command("book_payment", invoice_for(shop).number, "365.20")
    whole = invoice_for(shop, FEE)
    text, asked = shown(whole.id)
    assert ("Do zapłaty: 0,00" in text, "Tytuł przelewu" in text, asked) == (True, False, None)
    assert re.search(r"nadpłaty: 172,20 zł Nie ma nic do zapłaty", last_email(shop))
    assert (payment_in(whole)["Zaplacono"], "NrRB" in payment_in(whole)) == ("1", False)

    part = invoice_for(shop, FEE)
    text, asked = shown(part.id)
    assert ("nadpłaty 70,00 zł Do zapłaty: 102,20" in text, "sto dwa złote 20/100" in text, asked) == (
        True,
        True,
        10220,
    )
    assert "nadpłaty: 70,00 zł Do zapłaty: 102,20" in last_email(shop)
    assert payment_in(part)["KwotaZaplatyCzesciowej"] == "70.00"
    file = fa3.render(part)
    command("book_payment", part.number, "102.20")
    assert fa3.render(part) == file
    assert_books_add_up()


def test_the_file_of_an_earlier_invoice_that_credit_paid_does_not_change(shop):
    first, second = invoice_for(shop), invoice_for(shop)
    file = fa3.render(second)
    command("book_payment", first.number, "200")
    receivables.pay_from_credit(second, second.issued_on)  # As issuing used to.
    assert (shop.invoices("unpaid")[1], fa3.render(second)) == (("46.00",), file)
    assert list(payment_in(second)) == [
        *("Platnosc", "TerminPlatnosci", "Termin", "FormaPlatnosci", "RachunekBankowy", "NrRB")
    ]


def test_a_pro_forma_asks_for_nothing_once_it_is_paid_or_cancelled(shop, shown):
    paid, cancelled = shop.order("sms-1000")["proforma"], shop.order("sms-500")
    shop.api.delete(f"/package-orders/{cancelled['id']}")
    text, asked = shown(cancelled["proforma"]["id"])
    assert ("anulowany" in text, asked) == (True, None)
    command("book_payment", paid["number"], "100")
    text, asked = shown(paid["id"])
    assert ("100,00 zł Do zapłaty: 59,90" in text, asked) == (True, 5990)
    command("book_payment", paid["number"], "59.90")
    text, asked = shown(paid["id"])
    assert ("Do zapłaty: 0,00" in text, asked) == (True, None)


def test_an_invoice_whose_payment_was_reversed_is_not_shown_as_paid(shop, shown):
    shop.buy("sms-1000")
    ((invoice_id,),) = shop.invoices("id")
    assert "Zapłacono: 159,90" in shown(invoice_id)[0]
    booking.reverse(Payment.objects.get())
    text, asked = shown(invoice_id)
    assert ("Zapłacono" in text, "korektami 159,90" in text, asked) == (False, True, None)


def test_a_reduction_names_its_invoice_and_what_is_left_of_it(shop, shown):
    invoice = invoice_for(shop, FEE)
    correction = correct(invoice, [(Decimal(1), Decimal(100))], "Rabat", "k")
    text, asked = shown(correction.id)
    assert (invoice.transfer_title in text, "Do zapłaty: 123,00" in text, asked) == (True, True, 12300)
    assert "Do zapłaty: 123,00" in last_email(shop) and invoice.transfer_title in last_email(shop)
    text, asked = shown(invoice.id)
    assert ("korektami 49,20 zł Do zapłaty: 123,00" in text, asked) == (True, 12300)
    command("book_payment", invoice.number, "123")
    text, asked = shown(correction.id)
    assert ("nie ma już nic do zapłaty" in text, asked) == (True, None)


def test_the_register_has_jpk_s_fields_and_no_demo_invoices(clock, company, staff):
    clock("2027-03-01 10:00")
    real, demo = company(), company()
    demo.customer.is_demo = True
    invoice_for(demo)
    invoice = invoice_for(real, FEE, InvoiceLine.of("Inna stawka", Decimal(10), vat_percent=Decimal(8)))
    clock("2027-03-02 10:00")
    correct(invoice, [(Decimal(1), Decimal(100)), (Decimal(1), Decimal(10))], "Rabat", "k")
    *rows, total = register(staff)
    assert [row["Number"] for row in rows] == ["FV/2027/000001"] * 2 + ["FK/2027/000001"] * 2
    names = ("LpSprzedazy", "DowodSprzedazy", "NrKontrahenta", "BFK", "K_17", "K_18", "K_19", "K_20")
    assert [(*map(row.get, names), "DataSprzedazy" in row) for row in rows if "LpSprzedazy" in row] == [
        (1, "FV/2027/000001", real.customer.nip, 1, 10, 0.8, 140, 32.2, False),
        (2, "FK/2027/000001", real.customer.nip, 1, 0, 0, -40, -9.2, True),
    ]
    assert (total["LiczbaWierszySprzedazy"], total["PodatekNalezny"], total["Net"]) == (2, 23.8, 110)


def test_a_missing_address_is_asked_for_until_it_is_filled_in(shop, staff):
    errors = io.StringIO()
    options = {"name": "Nowa", "nip": "9990000072", "email": "nowa@example.com", "plan": "prepaid"}
    call_command("add_customer", **options, stdout=io.StringIO(), stderr=errors)
    assert "no --address" in errors.getvalue()
    Customer.objects.filter(name="Nowa").update(address="ul. Nowa 1")

    def cards():
        return [card for card in staff.get("/admin/").context["cards"] if "no address" in card["title"]]

    invoice_for(shop)
    assert (Document.unscoped.count(), "/company/" in last_email(shop)) == (1, True)
    assert "Add the address" in shop.browser.get("/").text
    assert "owner to add it" in browser_of(shop.colleague("accountant").user).get("/invoices/").text
    assert list(staff.get(cards()[0]["url"]).context["cl"].result_list) == [shop.customer]
    Customer.objects.update(address="ul. Długa 1")
    assert ("Add the address" in shop.browser.get("/").text, cards()) == (False, [])
