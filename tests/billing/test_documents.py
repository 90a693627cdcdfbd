import email
import email.policy
import io
import uuid
from decimal import Decimal

import openpyxl
import pypdf
import pytest
from django.conf import settings
from django.db import IntegrityError, transaction
from django.utils import translation

from accounts.models import Customer, Operator
from billing.invoices import pdf
from billing.invoices.models import Document
from panel.outbox.models import Mail
from panel.outbox.tasks import deliver_mail
from tests.cast import assert_books_add_up, command


def text_of(content):
    return " ".join(" ".join(page.extract_text() for page in pypdf.PdfReader(io.BytesIO(content)).pages).split())


@pytest.fixture
def billed(clock, company):
    """A customer with an unpaid invoice for 140.00 net."""
    clock("2027-03-01 10:00")
    who = company("abonament-2000")
    Customer.objects.update(name='Żółć #panic() *i* "Syn" $x$', address="ul. Łąkowa 1\n00-001 Łódź")
    clock("2027-04-01 10:00")
    command("close_period", "2027-03")
    return who


def test_an_invoice_has_what_the_law_asks_for_and_keeps_its_own_copy(billed):
    Customer.objects.update(name="Nowa nazwa")
    Operator.objects.update(name="Inny operator")
    text = text_of(billed.api.get(f"/invoices/{billed.invoices()[0]['id']}/pdf").getvalue())
    for expected in (
        *(
            "Faktura VAT",
            "FV/2027/000001",
            "01.04.2027",
            "01.03.2027 – 31.03.2027",
            "Przykładowy Operator",
            "NIP 9990000066",
        ),
        *('Żółć #panic() *i* "Syn" $x$', "ul. Łąkowa 1", "NIP 0000000017", "Opłata miesięczna: Abonament 2000"),
        *("23%", "140,00", "32,20", "172,20", "sto siedemdziesiąt dwa złote 20/100", "12.04.2027", "04 0000 0000"),
    ):
        assert expected in text
    with pytest.raises(IntegrityError), transaction.atomic():
        Document.unscoped.update(number="x")


def test_the_email_carries_the_pdf(billed):
    deliver_mail()
    (file,) = (settings.CONFIG.home / "mail").glob(f"*-{Mail.objects.get().id}.eml")
    message = email.message_from_bytes(file.read_bytes(), policy=email.policy.default)
    (attachment,) = message.iter_attachments()
    assert (attachment.get_filename(), "172,20" in text_of(attachment.get_content())) == ("FV-2027-000001.pdf", True)
    assert "Tytuł przelewu: FV/2027/000001 PK" in message.get_body().get_content()


def test_the_qr_code_has_the_banks_nine_fields(billed):
    document = Document.unscoped.get()
    fields = pdf.transfer_code(document, document.gross).split("|")
    assert fields == [
        "9990000066",
        "PL",
        "04" + "0" * 24,
        "017220",
        "Przykładowy Operator",
        document.transfer_title,
        "",
        "",
        "",
    ]
    assert len(document.transfer_title) <= 32


@pytest.mark.parametrize(
    ("amount", "words"),
    [
        ("1.00", "jeden złoty 00/100"),
        ("0.05", "zero złotych 05/100"),
        ("22012.10", "dwadzieścia dwa tysiące dwanaście złotych 10/100"),
    ],
)
def test_amounts_in_words(amount, words):
    with translation.override("pl"):
        assert pdf.in_words(Decimal(amount)) == words


def correct(staff, price):
    form = {"reason": "Rabat", "key": uuid.uuid4(), "quantity_0": "1", "price_0": price}
    return staff.post(f"/admin/invoices/document/{Document.unscoped.get(kind='vat').id}/correct/", form)


def test_corrections_are_differences_that_lower_the_debt_and_then_become_credit(billed, staff):
    command("book_payment", "FV/2027/000001", "100")
    correct(staff, "100.02")
    assert billed.invoices("unpaid") == [("23.02",)]
    assert "Nothing has changed" in correct(staff, "100.02").text
    correct(staff, "0")
    assert billed.invoices("number", "net", "vat", kind="correction") == [
        ("FK/2027/000001", "-39.98", "-9.20"),
        ("FK/2027/000002", "-100.02", "-23.00"),
    ]
    assert (billed.invoices("status"), billed.balance("credit")) == ([("paid",)], ("100.00",))
    assert "Faktura korygowana FV/2027/000001" in text_of(pdf.render(Document.unscoped.latest("id")))
    assert_books_add_up()


def test_the_sales_register_has_invoices_and_corrections_but_no_pro_formas(billed, company, staff):
    company().order("sms-500")
    correct(staff, "100")
    response = staff.post("/admin/invoices/document/register/", {"month": "2027-04-15"})
    rows = list(openpyxl.load_workbook(io.BytesIO(response.getvalue())).active.values)
    assert [(row[0], *row[-3:]) for row in rows[1:]] == [
        ("FV/2027/000001", 140, 32.2, 172.2),
        ("FK/2027/000001", -40, -9.2, -49.2),
        ("Total", 100, 23, 123),
    ]
    finance = {card["title"]: card["count"] for card in staff.get("/admin/").context["finance"]}
    assert (finance["Invoiced this month, net"], finance["Receivables, gross"]) == ("PLN\xa0100.00", "PLN\xa0123.00")
