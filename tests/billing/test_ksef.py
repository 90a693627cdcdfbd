import dataclasses
import io
import json
import re
from base64 import urlsafe_b64decode
from collections import Counter
from datetime import timedelta
from decimal import Decimal

import jsonschema
import pytest
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding
from django.utils import timezone
from lxml import etree
from pypdf import PdfReader

from accounts.models import Customer
from billing.invoices import pdf
from billing.invoices.corrections import correct
from billing.invoices.ksef import fa3
from billing.invoices.ksef.filing import MAX_AT_ONCE
from billing.invoices.ksef.models import Filing
from billing.invoices.lines import InvoiceLine
from billing.invoices.models import Document
from billing.invoices.references import ksef_numbers_in, reference_of
from billing.invoices.tasks import file_invoices
from billing.payments import matching
from billing.payments.models import Payment
from messaging.privacy import export
from panel.config import load_config
from panel.home import SetupError
from tests.billing.filing import invoice_for, marks_in_register, retry
from tests.billing.test_documents import text_of
from tests.cast import command, mails
from tests.peers.ksef import LIMITS, TOKEN, digest, fa3_schema, self_signed
from tests.plain import SAMPLES_FOLDER

SAMPLES = SAMPLES_FOLDER / "ksef"
with_samples = pytest.mark.skipif(not SAMPLES.exists(), reason="TEST_SAMPLES has no folder ksef")


@pytest.fixture
def every_kind(company, clock):
    clock("2027-01-10 10:00")
    shop, firm = company(), company("abonament-2000")
    Customer.objects.filter(id=firm.customer.id).update(
        nip="9990000072", name='<A & "B">\x0b😀', address="ul. Długa 1\r\n\r\n00-001 Łódź"
    )
    shop.buy("sms-500")
    firm.deliver(1500, sender="Sklep")
    clock("2027-02-01 10:00")
    command("close_period", "2027-01")
    firm.customer.refresh_from_db()
    rates = [
        InvoiceLine.of("x" * 600, Decimal("0.0555"), 3, vat_percent=rate)
        for rate in (None, *map(Decimal, (23, 8, 5, 0, 25)))
    ]
    invoice = invoice_for(firm, *rates)
    Customer.objects.filter(id=firm.customer.id).update(name="Nowa nazwa")
    correct(Document.unscoped.get(id=invoice.id), [(Decimal(0), Decimal(1))] * len(rates), "Pomyłka", "k")
    assert shop.api.get(f"/invoices/{shop.invoices('id', kind='proforma')[0][0]}/xml").status_code == 404
    return [
        (each, who.api.get(f"/invoices/{each['id']}/xml").getvalue())
        for who in (shop, firm)
        for kind in ("vat", "correction")
        for each in who.invoices(kind=kind)
    ]


def test_every_invoice_and_correction_is_valid_and_has_its_totals(every_kind):
    assert len(every_kind) == 4
    for document, xml in every_kind:
        fa3_schema().assertValid(etree.fromstring(xml))
        sums = Counter()
        for each in etree.fromstring(xml).find("{*}Fa"):
            if (name := etree.QName(each).localname[:4]) in ("P_13", "P_14", "P_15"):
                sums[name] += Decimal(each.text)
        assert list(sums.values()) == [Decimal(document[name]) for name in ("net", "vat", "gross")]
    assert "&lt;A &amp;" in etree.tostring(etree.fromstring(xml).find(".//{*}Podmiot2K"), encoding="unicode")


@with_samples
def test_they_are_valid_against_the_ministry_s_own_copy_of_the_schema(every_kind):
    for _document, xml in every_kind:
        fa3_schema(SAMPLES).assertValid(etree.fromstring(xml))


def test_an_invoice_is_filed_then_emailed_with_its_number_and_corrected(shop, ksef, staff):
    invoice = invoice_for(shop)
    correction = correct(invoice, [(Decimal(1), Decimal(90))], "Rabat", "k")
    assert shop.subjects() == []
    assert (retry(), retry()) == (["accepted", "waiting"], ["accepted", "accepted"])
    number, _session, xml = ksef.invoices[invoice.number]
    assert shop.invoices("ksef_number") == [(number,)]
    Customer.objects.update(name="Inna")
    assert shop.api.get(f"/invoices/{invoice.id}/xml").getvalue() == xml
    filing = Filing.unscoped.get(document=invoice)
    assert number.encode() in filing.receipt
    assert staff.get(f"/admin/invoices/filing/{filing.pk}/xml/").getvalue() == xml
    assert staff.get(f"/admin/invoices/filing/{filing.pk}/receipt/").getvalue() == bytes(filing.receipt)
    assert filing.link == f"https://qr.example.com/invoice/9990000066/{invoice.issued_on:%d-%m-%Y}/" + digest(
        xml
    ).translate({43: "-", 47: "_", 61: None})
    assert (
        number in PdfReader(io.BytesIO(shop.api.get(f"/invoices/{invoice.id}/pdf").getvalue())).pages[0].extract_text()
    )
    assert f"<NrKSeFFaKorygowanej>{number}<".encode() in ksef.invoices[correction.number][2]
    assert len(shop.subjects()) == 2
    payment = Payment.objects.create(
        day=invoice.issued_on, amount=Decimal("110.70"), title=f"zapl. 12 {number[:20]} {number[20:].lower()}"
    )
    assert matching.match(payment)
    assert shop.invoices("status") == [("paid",)]


@with_samples
def test_both_sides_follow_the_ministry_s_openapi_file(shop, ksef):
    invoice_for(shop)
    assert retry() == ["accepted"]
    for _ in range(MAX_AT_ONCE + 1):
        invoice_for(shop)
    assert set(retry()) == {"accepted"}
    api = json.loads((SAMPLES / "open-api.json").read_text())
    assert len({each[:2] for each in ksef.exchanges}) == 14
    for route, limits in LIMITS.items():
        method, path = route.split()
        assert tuple(api["paths"][path][method.lower()]["x-rate-limits"].values()) == limits
    for method, route, body, status, answer in ksef.exchanges:
        operation = api["paths"][route][method.lower()]
        for described, value in ((operation.get("requestBody"), body), (operation["responses"][str(status)], answer)):
            if isinstance(value, dict | list):
                jsonschema.Draft4Validator(
                    described["content"]["application/json"]["schema"] | {"components": api["components"]}
                ).validate(value)


def test_logging_in_with_a_certificate(shop, ksef, configure, tmp_path):
    (key, certificate), pem = self_signed(), serialization.Encoding.PEM
    ksef.trusted = certificate.public_bytes(pem)
    (tmp_path / "c").write_bytes(ksef.trusted)
    (tmp_path / "k").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.BestAvailableEncryption(b"tajne"))
    )
    configure(
        ksef=dataclasses.replace(
            ksef.config, token="", certificate=str(tmp_path / "c"), key=str(tmp_path / "k"), password="tajne"
        )
    )
    invoice_for(shop)
    assert retry() == ["accepted"]


@pytest.mark.parametrize("failing", ["/challenge", "/invoices", "{invoiceReferenceNumber}", "/upo"])
def test_an_outage_at_any_step_delays_no_package_and_files_once(shop, ksef, failing):
    ksef.fault = lambda route: route.endswith(failing) and 503
    shop.buy("sms-500")
    assert (retry(), shop.balance("package_units")) == (["waiting"], (500,))
    calls = len(ksef.exchanges)
    file_invoices()
    assert len(ksef.exchanges) == calls
    ksef.fault = lambda route: None
    assert retry() == ["accepted"]
    assert shop.invoices("ksef_number") == [each[:1] for each in ksef.invoices.values()]


def test_after_an_hour_staff_hear_why_and_the_customer_still_has_no_invoice(shop, ksef, configure, staff):
    configure(ksef=dataclasses.replace(ksef.config, token="wrong"))
    invoice = invoice_for(shop)
    Filing.unscoped.update(created_at=timezone.now() - timedelta(hours=2))
    assert retry() == retry() == ["waiting"]
    assert (shop.subjects(), len(mails("staff@example.com"))) == ([], 1)
    assert "Authentication failed" in Filing.unscoped.get().error
    for kind in ("pdf", "xml"):
        assert shop.api.get(f"/invoices/{invoice.id}/{kind}").json()["code"] == "invoice_withheld"
        page = shop.browser.get(f"/invoices/{invoice.id}/{kind}/", follow=True).text
        assert "waiting for its KSeF number" in page and "Abonament" not in page
    assert "/pdf/" not in shop.browser.get("/invoices/").text
    assert "KSeF" in shop.api.serwersms("payments/invoice", id=invoice.id)["error"]["message"]
    assert not [name for name, _content in export._members(shop.customer) if name.startswith("documents/")]
    assert shop.invoices("is_withheld") == [(True,)]
    assert "To nie jest faktura" in text_of(staff.get(f"/admin/invoices/document/{invoice.id}/download/").getvalue())
    assert marks_in_register(staff) == ["DI"]


def test_the_transfer_title_carries_the_number_everywhere_but_in_the_file(shop, ksef):
    invoice = invoice_for(shop)
    retry()
    invoice = Document.unscoped.get()
    number, _session, xml = ksef.invoices[invoice.number]
    title = f"{number} {invoice.number} {reference_of(invoice.id)}"
    assert shop.invoices("transfer_title") == [(title,)]
    assert title in shop.browser.get(f"/invoices/{invoice.id}/").text
    assert title in mails(shop.owner.email)[0].get_content()
    assert title in text_of(pdf.render(invoice))
    assert fa3.render(invoice) == xml
    scanned = pdf.transfer_code(invoice, invoice.gross).split("|")[5]
    assert (len(scanned), ksef_numbers_in(scanned)) == (32, [number])


@pytest.fixture
def offline_settings(tmp_path):
    (key, certificate), pem = self_signed(), serialization.Encoding.PEM
    (tmp_path / "c").write_bytes(certificate.public_bytes(pem))
    for name, each in (("k", key), ("other", self_signed()[0])):
        locked = serialization.BestAvailableEncryption(b"tajne")
        (tmp_path / name).write_bytes(each.private_bytes(pem, serialization.PrivateFormat.PKCS8, locked))
    return key.public_key(), {
        "PANEL_KSEF_URL": "http://127.0.0.1:1",
        "PANEL_KSEF_TOKEN": TOKEN,
        "PANEL_KSEF_OFFLINE_CERTIFICATE": str(tmp_path / "c"),
        "PANEL_KSEF_OFFLINE_KEY": str(tmp_path / "k"),
        "PANEL_KSEF_OFFLINE_PASSWORD": "tajne",
    }


def test_an_invoice_given_in_an_announced_failure_has_the_signed_code_and_is_filed_as_offline(
    shop, ksef, configure, offline_settings, monkeypatch, staff
):
    def text_and_links():
        links, draw = [], pdf.qr_svg
        with monkeypatch.context() as patch:
            patch.setattr(pdf, "qr_svg", lambda link: links.append(link) or draw(link))
            file = shop.api.get(f"/invoices/{invoice.id}/pdf").getvalue()
        return PdfReader(io.BytesIO(file)).pages[0].extract_text(), [each for each in links if "://" in each]

    public_key, environment = offline_settings
    configure(ksef=dataclasses.replace(ksef.config, offline=load_config(environment).ksef.offline))
    invoice, ksef.fault = invoice_for(shop), lambda route: 503
    assert retry() == ["waiting"]
    staff.post("/admin/invoices/filing/", {"action": "hand_over", "_selected_action": invoice.filing.id})
    assert (len(shop.subjects()), marks_in_register(staff)) == (1, ["OFF"])
    text, (first, second) = text_and_links()
    signed, _, signature = second.removeprefix("https://").rpartition("/")
    assert signed == f"qr.example.com/certificate/Nip/9990000066/9990000066/0000000000000001/{first.split('/')[-1]}"
    sha256 = hashes.SHA256()
    public_key.verify(
        urlsafe_b64decode(signature + "=="), signed.encode(), padding.PSS(padding.MGF1(sha256), 32), sha256
    )
    assert "OFFLINE" in text and "CERTYFIKAT" in text
    ksef.fault = lambda route: None
    invoice_for(shop)
    assert retry() == ["accepted"] * 2
    assert [body["offlineMode"] for _, route, body, *_ in ksef.exchanges if route.endswith("/invoices")] == [
        True,
        False,
    ]
    text, links = text_and_links()
    assert (links, "CERTYFIKAT" in text) == ([first], False)
    assert (len(shop.subjects()), marks_in_register(staff)) == (2, ["NrKSeF"] * 2)


def test_an_offline_certificate_that_cannot_sign_stops_the_start(offline_settings, tmp_path):
    for name, value in (("CERTIFICATE", tmp_path), ("KEY", ""), ("KEY", tmp_path / "other"), ("PASSWORD", "")):
        with pytest.raises(SetupError, match=f"PANEL_KSEF_OFFLINE_{name}"):
            load_config(offline_settings[1] | {f"PANEL_KSEF_OFFLINE_{name}": str(value)})


def test_a_rejection_reaches_staff_who_can_send_it_again(shop, ksef, staff):
    invoice, ksef.verdict = invoice_for(shop), 550
    assert retry() == ["waiting"]
    ksef.verdict = 450
    assert retry() == ["rejected"]
    (mail,) = mails("staff@example.com")
    assert "Bo tak" in staff.get(re.search(r"/admin/\S+", mail.get_content())[0]).text
    ksef.verdict = None
    staff.post("/admin/invoices/document/", {"action": "file_in_ksef", "_selected_action": invoice.id})
    assert retry() == ["accepted"]


def test_another_invoice_under_the_same_number_is_no_success(shop, ksef):
    ksef.invoices[invoice_for(shop).number] = "9990000066-20260101-000000000001-AF", "s" * 36, b"<other/>"
    assert retry() == ["rejected"]


def test_demo_documents_stay_out_of_ksef_and_the_real_series(company, ksef):
    demo, real = company(), company()
    demo.customer.is_demo = True
    assert [invoice_for(who).number[::13] for who in (demo, real)] == ["X1", "F1"]
    assert Filing.unscoped.get().customer == real.customer
